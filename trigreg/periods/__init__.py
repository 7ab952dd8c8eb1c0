"""find_period(), in the order in which data go through it.

`series`, `groups` and `limits` read the arguments, and `search` holds the plan.

1. `single` finds one cycle: `backdrop` and `upsets` model all else, `scan` proposes `trials`,
   `evidence` scores them, `rounds` sifts them, and `finding`, `no_cycle` and `timing` check it.
2. `several` adds further `lines`, which `kinship` sorts into cycles; `sinusoids` is a second start.
3. `rough` lets a `comb` propose a cycle that keeps no clock, and follows its `beats`.
   Noise that rings is a `resonance`.

`verdict`, `relations` and `views` give what `result` shows.
"""
