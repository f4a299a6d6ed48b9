import numpy as np
import pytest

import polar_gym as pg
from plain_decoders import permuted_sc
from polar_gym.codes.gf2 import transform
from polar_gym.plugins.automorphisms import block_profiles, draw_permutations


@pytest.mark.parametrize(
    ("n", "minimal_set", "profile"),
    [(128, [27], (3, 4)), (128, [15], (7,)), (256, [31, 57], (3, 5)), (2, [1], (1,))],
)
def test_block_profiles(n, minimal_set, profile):
    assert block_profiles(pg.code_from_minimal_set(n, minimal_set).info_mask)[0] == profile


def test_every_permutation_is_an_automorphism_of_any_set():
    for number in range(1, 2**8):
        mask = (number >> np.arange(8) & 1).astype(bool)
        rows = transform(np.eye(8, dtype=np.uint8)[mask])
        profile, _ = block_profiles(mask)
        for permutation in draw_permutations(profile, (1, 1, 1), 21, 0):
            assert sorted(permutation) == list(range(8))
            assert not transform(rows[:, permutation].copy())[:, ~mask].any()


@pytest.mark.parametrize(
    ("n", "minimal_set", "classes"), [(8, [3], 7), (16, [3], 105), (16, [7], 105), (16, [1], 1)]
)
def test_the_members_are_all_the_decoders_that_differ(n, minimal_set, classes):
    mask = pg.code_from_minimal_set(n, minimal_set).info_mask
    llr = np.random.default_rng(0).normal(size=(400, n))
    profile, absorbed = block_profiles(mask)
    members = draw_permutations(profile, absorbed, 1000, 0)
    unfiltered = draw_permutations(profile, (1,) * sum(profile), 150, 1)
    results = {permuted_sc(mask, llr, each).tobytes() for each in members}
    assert len(results) == len(members) == classes
    assert {permuted_sc(mask, llr, each).tobytes() for each in unfiltered} <= results
