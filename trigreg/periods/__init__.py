"""find_period(): `scan` proposes periods, `evidence` scores them, and `contest` runs the two."""
