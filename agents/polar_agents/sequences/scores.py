"""A score for each input stands for the order in which they rise."""

import numpy as np

from polar_gym import Scenario
from polar_gym.codes.constructions.fixed import as_5g_uses, demoted


def places_in(order: np.ndarray, scenario: Scenario) -> np.ndarray:
    """Return the place of each of a size's inputs. Its code unfreezes those in the last k."""
    own = as_5g_uses(order, scenario.n, scenario.rate_matching)
    return np.argsort(demoted(own, ~scenario.usable))


def order_of(scores: np.ndarray) -> np.ndarray:
    """Return the inputs by rising score. A tie goes to the later one."""
    return np.argsort(scores, kind="stable")
