"""One policy for every size: a learned model of the return, and a path planned with it."""
