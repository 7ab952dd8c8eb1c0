"""find_period(), in the order in which data go through it.

`series` and `limits` read the arguments. `background` models trend and noise, `scan` proposes
periods, `evidence` scores them and `rounds` sifts them; `contest` runs those four in turn.
`verdict` and `relations` turn the scores into what `result` shows.
"""
