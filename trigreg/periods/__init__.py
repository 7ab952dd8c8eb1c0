"""find_period(), in the order in which data go through it.

`find` runs these steps.

1. `series` and `limits` read the arguments; `groups` and `cleaning` prepare the values.
2. `search` prewhitens: it finds the best component, takes it out, and searches what is left.
   - `null_model` is a trend and noise, and `prior` says which frequencies are likely.
   - `strict` scores the frequencies that `scan` proposes, by the Bayes factor of `evidence`.
     `odds` corrects that for the shape of the spectrum, and for evidence from few events.
   - `quasi_periodic` scores lines that have a width, by Whittle's likelihood in `spectrum`.
   - Either gives a `component`, with log odds against the same null model.
3. `cycles` joins harmonics and sidebands into distinct cycles.
4. `verdict`, `relations` and `folds` give what `result` shows.
"""
