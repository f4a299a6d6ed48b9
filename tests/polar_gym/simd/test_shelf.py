import copy
import gc

import numpy as np
import pytest

from polar_gym.simd.jit import kernel
from polar_gym.simd.shelf import Shelf


def weighted_last(shelf, place):
    weight, _, numbers = shelf[place]
    return weight * numbers[numbers.size - 1]


def test_a_kernel_reads_what_was_put_and_the_shelf_keeps_it_alive():
    shelf = Shelf((1, None, np.ones(1)), 4)
    for place in (0, 2):
        shelf[place] = (place + 1, None, np.arange(10.0**6 + place))
    gc.collect()
    found = [kernel(weighted_last)(shelf, place) for place in range(4)]
    assert found == [10**6 - 1, 1, 3 * (10**6 + 1), 1]
    for place, value in [(0, (1, None, np.ones(1, int))), (4, shelf[0]), (-1, shelf[0])]:
        with pytest.raises(ValueError, match="cannot hold"):
            shelf[place] = value
    with pytest.raises(TypeError, match="addresses"):
        copy.deepcopy(shelf)
