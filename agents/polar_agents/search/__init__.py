"""The search behind `design`. Begin with `plan.py`, which tells it from top to bottom.

- `design`, `arguments` and `starts` turn the caller's arguments into one `request`.
- `budget`, `race` and `climbing` are the general algorithms, and know nothing of codes.
  `shares` says how the budget is divided.
- `survey` finds the noise level and the confidence threshold that the `requirement` calls for.
- `shapes`, `moves`, `swaps` and `tuning` propose codes. `objective` scores them, by the error rates
  from `measuring` and the union bounds from `floors`.
- For a user's link, `interleaving` races the interleavers from `permutations`, `symmetric_sets`
  proposes sets for ensembles, `recordings` guards against too few frames, and `speed` times it.
- `final_test` measures the best code beside the baselines. `outcome` chooses among them, `verdict`,
  `table` and `names` put that into words, and `result` is what the caller gets.
- `qam` has the plan and the further steps of a design for symbols of QAM.
"""
