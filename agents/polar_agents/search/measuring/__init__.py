"""The one place where the search has candidate codes decoded.

A `Method` measures a few codes on the same noise, as one worker's task. `counting`, `scrambled`,
`plugins` and `ladder` each hold one, and `Level.method` chooses among them. `tally` spends an
allowance on such tasks, and adds up what they saw. The rest of the search sees only that `Tally`.
"""
