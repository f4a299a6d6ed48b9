"""What the network sees of each information bit on a path. Nothing in it needs a frame.

A frame is lost at a bit in one of two ways. The list overflows, which depends on the entropy that
it has taken on and that frozen bits have not yet removed. Or a light codeword that begins at the
bit looks likelier than the sent one, unless later frozen bits or the CRC rule that word out.
"""

import math

import numpy as np

from polar_agents.policy.light_words import LightWords
from polar_agents.policy.window import Window, log_tail
from polar_gym import Scenario
from polar_gym.codes.constructions.estimates import bit_distances, entropies
from polar_gym.codes.constructions.evolution import evolve
from polar_gym.codes.constructions.fixed import index_digits
from polar_gym.codes.crc import Crc, crc_bits

LOG_UNIT = 8  # logs of probabilities are divided by this
FEATURES = 73
_LEAST_LOG = -40.0
_REACHES = (2, 8, 32)  # in bits: how far a neighbour counts
_HEAVIER_SHARE = 0.05  # of a word, for the heavier ones that are left where no lightest one is
_FROZEN_AT_ONCE = 2048  # each takes some 30 kB at the longest n
_LN2 = math.log(2)


class Features:
    """Of one window. What is the same on all paths is worked out once."""

    def __init__(self, window: Window) -> None:
        scenario, bits = window.scenario, window.bits
        z, self._digits = window.distances[bits], window.digits[bits].astype(np.float32)
        of_one_symbol = bit_distances(1, scenario.noise)
        word_z = of_one_symbol * np.sqrt(2**self._digits)
        self._slip, self._word = log_tail(np.array([z, word_z])).clip(_LEAST_LOG).astype(np.float32)
        self._words = _log_lightest_words(scenario)[bits].astype(np.float32)
        self._crc, self._is_pac = crc_bits(scenario.crc), isinstance(scenario.precoder, str)
        self._window, self._syndromes = window, _repeating_syndromes(scenario)
        self._light = LightWords(window)
        of_the_bit = [
            self._slip / LOG_UNIT,
            self._word / LOG_UNIT,
            z.clip(max=8) / 4,
            word_z.clip(max=12) / 4,
            (z - window.boundary).clip(-4, 4) / 2,
            (word_z - z).clip(max=8) / 2,
            2 * np.sqrt(entropies(z)),
            self._digits / 4,
            self._words / (2 * LOG_UNIT),
            np.isin(np.arange(len(bits)), self._light.places),
            bits / scenario.n,
            *(bits >> digit & 1 for digit in range(4)),
        ]
        context = np.outer(_of_the_scenario(window), np.ones(len(bits)))
        self._fixed = np.concatenate([of_the_bit, context], dtype=np.float32)
        outside = window.masks(np.ones((1, len(bits)), np.bool_))[0]
        frozen_outside = np.flatnonzero(scenario.usable & ~outside)
        self._by_frozen = _frozen_effects(window, bits)
        parts = np.array_split(frozen_outside, 1 + len(frozen_outside) // _FROZEN_AT_ONCE)
        sums = [_frozen_effects(window, part).sum(axis=1) for part in parts]
        self._by_outside = np.sum(sums, axis=0)[:, None]
        self._by_info = _nearness(bits, bits) * entropies(z).astype(np.float32)[:, None]
        doubts = _doubts(window.distances) * scenario.usable
        drained = np.cumsum((doubts - 1) * (scenario.usable & ~outside), axis=1)[:, bits]
        self._drained = drained[:, None].astype(np.float32)
        self._doubts = doubts[:, None, bits].astype(np.float32)

    def of(self, paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A column for each information bit of each path, and the number of that path.

        The first two rows are rough logs of the chances that the two ways lose a frame there.
        """
        info, at = paths.astype(np.float32), np.flatnonzero(paths)
        numbers, places = np.divmod(at, paths.shape[1])

        def by_column(*arrays: np.ndarray) -> np.ndarray:
            return np.vstack([each.reshape(-1, paths.size).take(at, axis=1) for each in arrays])

        checks = (1 - info) @ self._by_frozen + self._by_outside
        after = info.sum(axis=1, keepdims=True) - info.cumsum(axis=1)
        amounts = by_column(checks / 8, info @ self._by_info, self._loads(info), after / 32)
        counts = np.full(paths.shape, -1, np.float32)
        counts[:, self._light.places] = self._light.counts(paths)
        *of_words, escapes = by_column(checks[:2], counts, self._escapes_the_crc(paths))
        logs = self._log_chances(self._log_words(places, escapes, *of_words), places, numbers)
        lightest = np.where(paths, self._digits, np.float32(99)).min(axis=1)
        heaviness = (self._digits[places] - lightest[numbers]).clip(0, 3) / 2
        varying = [logs / LOG_UNIT, np.sqrt(amounts.clip(0, 16)), heaviness, escapes]
        return np.vstack([*varying, self._fixed.take(places, axis=1)]), numbers

    def _log_words(
        self,
        places: np.ndarray,
        escapes: np.ndarray,
        frozen_near: np.ndarray,
        frozen_later: np.ndarray,
        counts: np.ndarray,
    ) -> np.ndarray:
        """Of the lightest words: as counted if they are, plain, precoded, and as expected here."""
        plain = self._words[places] - _LN2 * frozen_near
        precoded = self._words[places] - _LN2 * frozen_later
        checked = self._crc + escapes * (1 - self._crc)
        expected = (precoded if self._is_pac else plain) - _LN2 * checked
        heavier = np.exp(expected.clip(-12, 0)) * _HEAVIER_SHARE
        known = np.where(counts < 0, expected, np.log(counts.clip(0) + heavier))
        return np.array([known, plain, precoded, expected]).clip(-12, 24)

    def _log_chances(self, words: np.ndarray, places: np.ndarray, paths: np.ndarray) -> np.ndarray:
        """That SC slips at a bit or a light word wins there; each path's sums; the bit's shares."""
        misled = (self._word[places] + words[:3]).clip(_LEAST_LOG, 4)
        rough = np.vstack([self._slip[places], misled])
        sums = np.array([np.bincount(paths, np.exp(each)) for each in rough[:2]], np.float32)
        totals = np.log(sums.clip(1e-30))[:, paths]
        luck = 2 * (words[0] - words[3]).clip(-8, 8)
        return np.vstack([rough, words, luck, totals, (rough[:2] - totals).clip(-16)])

    def _escapes_the_crc(self, paths: np.ndarray) -> np.ndarray:
        """Whether half of a bit's lightest words pass the CRC, as they may if its period is short.

        They do if a bit with one more digit comes a whole number of periods later in the message.
        """
        if self._syndromes is None:
            return np.zeros_like(paths)
        masks, bits = self._window.masks(paths), self._window.bits
        syndromes = self._syndromes[masks.cumsum(axis=1)] * masks
        partners = bits | 1 << np.arange(masks.shape[1].bit_length() - 1)[:, None]
        is_alike = syndromes[:, partners] == syndromes[:, None, bits]
        return (is_alike & (partners > bits)).any(axis=1)

    def _loads(self, info: np.ndarray) -> np.ndarray:
        """The log of the list's size: reached at each bit, and still to be added after it."""
        level = np.cumsum(self._doubts + info - 1, axis=2) + self._drained
        before = level - self._doubts - info + 1
        lowest = np.minimum.accumulate(before, axis=2)
        highest = np.maximum.accumulate(level[..., ::-1], axis=2)[..., ::-1]
        return np.concatenate([before - lowest, highest - level])


def _of_the_scenario(window: Window) -> list[float]:
    scenario = window.scenario
    checked = crc_bits(scenario.crc) if scenario.list_size > 1 else 0
    taps = scenario.precoder.removeprefix("pac:") if isinstance(scenario.precoder, str) else ""
    guarded = math.tanh(checked / math.log2(2 * scenario.list_size))  # the choice from the list
    return [
        math.log2(scenario.list_size) / 3,
        1 / scenario.list_size,
        math.tanh(checked / 8),
        math.tanh(checked / 3),
        scenario.receiver.algorithm.has_genie,
        math.tanh(len(taps) / 6),
        bool(taps),
        scenario.noise.has_fading,
        scenario.k / scenario.length,
        math.tanh(math.log2(scenario.n / 64) / 3),
        min(window.boundary, 8) / 3,
        math.tanh(2 * math.log(scenario.length / scenario.n)),
        "shorten" in str(scenario.rate_matching),
        "puncture" in str(scenario.rate_matching),
        1 if scenario.receiver.algorithm.has_genie else guarded,
    ]


def _repeating_syndromes(scenario: Scenario) -> np.ndarray | None:
    """Of each place in the message, if the CRC alone checks it and two places are alike."""
    if not scenario.crc or scenario.precoder:
        return None
    syndromes = Crc.parse(scenario.crc).registers(scenario.k + 2)
    return np.array(syndromes) if len({*syndromes}) < len(syndromes) else None


def _doubts(distances: np.ndarray) -> np.ndarray:
    """Three measures of the bits that a decision adds to the list, from typical to bad noise."""
    overlap = np.exp(-(distances**2) / 2)  # the Bhattacharyya parameter
    return np.array([entropies(distances), np.log2(1 + overlap), np.log2(1 + np.sqrt(overlap))])


def _log_lightest_words(scenario: Scenario) -> np.ndarray:
    """How many words of a row's weight begin with it, if no later bit is frozen."""

    def children(top: np.ndarray, bottom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weight = np.minimum(top[0], bottom[0])
        counts = [np.where(half[0] == weight, half[1], -np.inf) for half in (top, bottom)]
        return np.array([weight, np.logaddexp(*counts)]), top + bottom

    return evolve(scenario.n, scenario.rate_matching, np.array([[1.0], [0.0]]), children)[1]


def _nearness(sources: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """[kind][source][bit]: for each reach, of the sources that come later; then of the earlier."""
    farthest = 12 * _REACHES[-1]
    gaps = np.arange(-farthest, farthest + 1)
    later = np.array([np.exp(-np.abs(gaps) / reach) * (gaps > 0) for reach in _REACHES], np.float32)
    later[later < 1e-5] = 0  # products would leave the normal range, and be slow
    places = (sources[:, None] - bits).clip(-farthest, farthest) + farthest
    return np.concatenate([later, later[:, ::-1]]).take(places, axis=1)


def _frozen_effects(window: Window, frozen: np.ndarray) -> np.ndarray:
    """[kind][frozen bit][bit of the window]: what freezing the one does for the other.

    A later bit with one digit that the other lacks is near it: it halves that bit's lightest words
    in a plain code (Rowshan, Dau and Viterbo). Under a precoder, about any later bit does.
    """
    bits, ones = window.bits, index_digits(window.scenario.n).sum(axis=1).astype(np.int8)
    is_later = frozen[:, None] > bits
    new_digits = ones[frozen[:, None] & ~bits] * is_later
    is_near, nearness = new_digits == 1, _nearness(frozen, bits)
    is_heavy = is_later & (window.digits[frozen, None] >= window.digits[bits])
    capacity = (1 - entropies(window.distances[frozen, None])).astype(np.float32)
    counts = [is_near, is_later, new_digits == 2, is_heavy, is_near & is_heavy]
    weighted = [is_near, is_later, is_near * nearness[1], is_near * nearness[2]]
    return np.concatenate(
        [counts, capacity * np.array(weighted, np.float32), 4 * capacity * nearness],
        dtype=np.float32,
    )
