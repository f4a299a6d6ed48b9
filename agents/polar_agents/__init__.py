"""Solvers for `PolarMaze-v0`: learners, a trained policy, a search, FER curves and a benchmark.

The public names are listed in `__init__.pyi`. Each is imported at its first use, so that a command
or a benchmark's process loads only what it needs.
"""

import lazy_loader

import polar_gym  # noqa: F401 (it registers the envs)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
