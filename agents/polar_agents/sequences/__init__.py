"""`design_sequence`: one nested reliability order for many sizes. `plan.py` tells how."""
