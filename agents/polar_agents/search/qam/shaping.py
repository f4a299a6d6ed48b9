"""Chooses which of the top level's unfrozen bits do the shaping, by the energy that is sent.

The receiver decides the same bits whichever they are, so no frame has to be decoded.
"""

import functools
from dataclasses import replace

import numpy as np

from polar_gym import PolarCode
from polar_gym.codes.constructions.fixed import beta_expansion
from polar_gym.codes.precoders import ParityTable
from polar_gym.codes.shape import Shape
from polar_gym.decoding.modem import Modem

_DIMENSIONS = 2**19  # whose random labels are shaped, which tells energies apart to 0.003 dB
_TRIED = 8  # bits on each side of the margin
_MOST_SWAPS = 3


def with_best_shaping_bits(code: PolarCode, seed: int) -> PolarCode:
    """Return the code after the swaps of shaping bits for information bits that save energy."""
    top_level = code.n - code.level_size
    unfrozen = {*code.shaping, *code.info_set}
    order = [
        bit for bit in (top_level + beta_expansion(code.level_size)).tolist() if bit in unfrozen
    ]
    shaping = frozenset(code.shaping)
    if not 1 < len(shaping) < len(order) or isinstance(code.precoder, ParityTable):
        return code
    dimensions = code.length // code.levels
    size = -(-_DIMENSIONS // dimensions), dimensions
    labels = np.random.default_rng(seed).integers(2**code.levels, size=size, dtype=np.uint8)

    @functools.cache
    def energy(inputs: frozenset[int]) -> int:
        modem = Modem(replace(Shape.of(code), shaping=tuple(sorted(inputs))))
        return int((modem.constellation.amplitudes**2).take(modem.shaped(labels)).sum())

    for _ in range(_MOST_SWAPS):
        weakest = [bit for bit in order if bit in shaping][:_TRIED]
        strongest = [bit for bit in order if bit not in shaping][-_TRIED:]
        fewer = min((shaping - {bit} for bit in weakest), key=energy)
        swapped = min((fewer | {bit} for bit in strongest), key=energy)
        if energy(swapped) >= energy(shaping):
            break
        shaping = swapped
    return replace(code, shaping=tuple(shaping), info_set=tuple(unfrozen - shaping))
