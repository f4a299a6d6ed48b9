"""A benchmark that gives every agent the same budget and scores the code that it defines.

A *run* is one agent on one task with one seed. `runner` turns a caller's arguments into a
`request`, `running` carries out its runs, `scoring` tests the codes that each run gives, `board`
sums up the runs' records, and `paper` makes figures and tables of them.
"""
