"""Computes the network's inputs for each information bit on a path. `table.py` lists them.

None of them needs a frame. They describe the two ways in which a frame is lost at a bit. The list
may overflow, which depends on the entropy that it has taken on and that frozen bits have not yet
removed. Or a low-weight codeword that begins at the bit may look likelier than the sent one, unless
later frozen bits or the CRC rule that word out.
"""

import numpy as np

from polar_agents.policy.features.bits import BitFacts, bit_inputs, extra_log_weights
from polar_agents.policy.features.context import scenario_inputs
from polar_agents.policy.features.crc_period import CrcPeriod
from polar_agents.policy.features.error_terms import ErrorTerms
from polar_agents.policy.features.gains import GainInputs
from polar_agents.policy.features.list_load import ListLoad
from polar_agents.policy.features.low_weight_words import LowWeightWords
from polar_agents.policy.features.neighbours import Neighbours
from polar_agents.policy.features.table import Named, Stack, in_table_order
from polar_agents.policy.features.weak_words import list_weak_words
from polar_agents.policy.paths import InformationBits
from polar_agents.policy.window import Window

_FROZEN_UNIT = 8  # sums over frozen bits are divided by this
_INFORMATION_UNIT = 32  # and the count of later information bits by this
_LARGEST_SUM = 16


class Features:
    """The inputs for paths through one window. What all paths share is computed only once."""

    def __init__(self, window: Window) -> None:
        self._facts = BitFacts(window)
        self._words = LowWeightWords(window)
        self._weak_words = list_weak_words(window, self._words.places)
        self._crc_period = CrcPeriod(window)
        self._error_terms = ErrorTerms(window.scenario, self._facts)
        self._neighbours = Neighbours(window)
        self._list_load = ListLoad(window)
        self._gains = GainInputs(window, self._facts) if window.follows_gains else None
        fixed = bit_inputs(window, self._facts, self._words.places)
        for name, value in scenario_inputs(window).items():
            fixed[name] = np.full(len(window.bits), value)
        self._fixed = Stack(fixed)

    def of(self, paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a column of inputs for each information bit of each path, and that path's number.

        The rows are those of the table. The columns go path by path, and bit by bit within each.
        """
        bits = InformationBits(paths)
        is_information = paths.astype(np.float32)
        frozen = bits.pick_each(self._neighbours.frozen_sums(is_information))
        counts = bits.pick(self._words.counts_by_place(paths))
        weak_counts = bits.pick(self._weak_words.counts(paths))
        escapes_crc = bits.pick(self._crc_period.escapes(paths)).astype(np.float32)

        sums = {name: values / _FROZEN_UNIT for name, values in frozen.items()}
        sums |= bits.pick_each(self._neighbours.information_sums(is_information))
        sums |= bits.pick_each(self._list_load.loads(is_information))
        later = is_information.sum(axis=1, keepdims=True) - is_information.cumsum(axis=1)
        sums["information_later"] = bits.pick(later) / _INFORMATION_UNIT

        inputs = _roots(sums)
        inputs |= self._error_terms.inputs(bits, frozen, counts, weak_counts, escapes_crc)
        inputs |= self._fixed.named(self._fixed.array.take(bits.places, axis=1))
        inputs["extra_row_weight"] = extra_log_weights(self._facts.log_weights, paths, bits) / 2
        inputs["escapes_crc"] = escapes_crc
        if self._gains:
            inputs |= self._gains.of(paths, bits, inputs)
        return in_table_order(inputs, follows_gains=bool(self._gains)), bits.path_numbers


def _roots(sums: Named) -> Named:
    """Return the root of each sum, which tells small sums apart better than large ones."""
    stack = Stack(sums)
    return stack.named(np.sqrt(stack.array.clip(0, _LARGEST_SUM)))
