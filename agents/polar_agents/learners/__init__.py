"""The built-in learners, their files, and `train`."""
