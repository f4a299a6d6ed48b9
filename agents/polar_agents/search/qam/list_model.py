"""Predicts which of two similar sets a list decoder loses more frames with. Nothing is decoded.

SC's union bound cannot tell, since a list survives a weak bit if frozen bits soon expose the wrong
paths. Here each information bit adds to a *load*, which stands for the log of the number of wrong
paths that still compete, and each frozen bit takes from it. A bit's risk grows with that load.

A bit is known by its distance: by how many standard deviations its LLR lies above 0. The constants
were fitted to the FERs of 660 sets near the Gaussian ones, of six shapes with CRC11, PAC and a list
of 8, at a FER of about 0.02. So the model only proposes sets, and races decide.
"""

import itertools

import numpy as np

_LOAD_OF_A_BLIND_BIT = 0.57  # an information bit adds this at the distance 0...
_LOAD_DECAY = 0.27  # ...and less by this rate in its squared distance
_RELIEF, _RELIEF_POWER = 0.022, 2.25  # a frozen bit takes this, times that power of its distance
_RISK_DECAY = 0.18  # of an information bit's risk, in its squared distance
_FARTHEST = 30  # a bit at this distance is certain
_HIGHEST_LOAD = 500  # keeps a hopeless set's risk finite

_TRIED_TO_FREEZE, _TRIED_TO_UNFREEZE = 16, 28  # the bits nearest to the margin
_PAIRED = 5  # so many of the best on each side are tried together
_MOST_SWAPS = 24


def improving_sets(mask: np.ndarray, distances: np.ndarray, usable: np.ndarray) -> list[np.ndarray]:
    """Return the information mask, and then that after each swap that lowers the risk the most."""
    model = _Model(np.where(usable, distances.clip(0, _FARTHEST), 0))
    order = np.flatnonzero(usable)[np.argsort(distances[usable], kind="stable")]
    masks = [mask]
    for _ in range(_MOST_SWAPS):
        to_freeze = model.best_alone(mask, order[mask[order]][:_TRIED_TO_FREEZE])
        to_unfreeze = model.best_alone(mask, order[~mask[order]][-_TRIED_TO_UNFREEZE:])
        swapped = _toggled(mask, [(), *itertools.product(to_freeze, to_unfreeze)])
        best = model.risks(swapped).argmin()
        if best == 0:
            break
        mask = swapped[best]
        masks.append(mask)
    return masks


class _Model:
    def __init__(self, distances: np.ndarray) -> None:
        self._added = _LOAD_OF_A_BLIND_BIT * np.exp(-_LOAD_DECAY * distances**2)
        self._relieved = _RELIEF * distances**_RELIEF_POWER
        self._log_risks = -_RISK_DECAY * distances**2

    def risks(self, masks: np.ndarray) -> np.ndarray:
        """Return a number for each row of `masks` that is roughly in proportion to its FER."""
        sums = np.where(masks, self._added, -self._relieved).cumsum(axis=1)
        loads = sums - np.minimum.accumulate(sums.clip(max=0), axis=1)  # a load is never negative
        return (masks * np.exp(self._log_risks + loads.clip(max=_HIGHEST_LOAD))).sum(axis=1)

    def best_alone(self, mask: np.ndarray, bits: np.ndarray) -> list[int]:
        """Return those of the bits that leave the lowest risk if they alone change sides."""
        risks = self.risks(_toggled(mask, [(bit,) for bit in bits]))
        return bits[np.argsort(risks, kind="stable")[:_PAIRED]].tolist()


def _toggled(mask: np.ndarray, changes: list[tuple[int, ...]]) -> np.ndarray:
    """Return a row for each of the changes, in which those bits have changed sides."""
    masks = np.tile(mask, (len(changes), 1))
    for row, bits in zip(masks, changes, strict=True):
        row[list(bits)] ^= True
    return masks
