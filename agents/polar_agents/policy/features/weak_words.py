"""Lists, for any bit, those of its words that receive the least energy on a profile.

A bit may have far too many words to count, and most of them are ruled out by later frozen bits. But
the few that lie in a fade decide its share of the FER, and no average tells whether they survive.
"""

import numpy as np

from polar_agents.policy.energies import NO_WORD, word_bit_energies
from polar_agents.policy.features.listed_words import ListedWords
from polar_agents.policy.window import Window
from polar_gym import Scenario

_MOST_WORDS = 32  # of each bit
_MOST_SHIFTS = 16
_EFFORT = 2**23  # a long code lists no more words of a bit than this over n²


def list_weak_words(window: Window, counted_places: np.ndarray) -> ListedWords:
    """Return the weakest words and shifts of the bits whose words are not all counted anyway.

    There are none unless the window follows the gains.
    """
    scenario = window.scenario
    places = np.setdiff1d(np.arange(len(window.bits)), counted_places)
    most = min(_MOST_WORDS, _EFFORT // scenario.n**2)
    if not (window.follows_gains and most and places.size):
        return ListedWords(window, np.zeros((0, scenario.n), np.uint8), places[:0])
    words, owners = weakest_words(scenario, window.bits[places], most)
    shifts, shift_owners = weakest_shifts(scenario, window.bits[places], min(most, _MOST_SHIFTS))
    words, owners = np.concatenate([words, shifts]), np.concatenate([owners, shift_owners])
    once = list({word.tobytes(): number for number, word in enumerate(words)}.values())
    return ListedWords(window, words[once], places[owners[once]])


def weakest_words(scenario: Scenario, bits: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Return up to the `most` weakest words of each of the `bits`, and each one's number in `bits`.

    A word of a node's worse child lies in one half of the node or in the other, and a word of its
    better child in both. So each position of each node needs only its own `most` weakest parts.
    """
    energies = np.full((1, scenario.n, most + 1), NO_WORD, np.float32)  # [node][position][rank]
    energies[..., 0] = 0  # rank 0 stands for no part at all
    energies[..., 1] = word_bit_energies(scenario)
    layers = []
    while len(energies) < scenario.n:
        energies, halves_ranks = _children(energies)
        layers.append(halves_ranks)

    owners, ranks = np.nonzero(energies[bits, 0, 1:] < NO_WORD)
    # Each word is followed back as a list of parts, until each part is a single code bit.
    numbers, positions, ranks = np.arange(len(owners)), np.zeros_like(owners), ranks + 1
    for depth, halves_ranks in enumerate(reversed(layers)):
        in_halves = halves_ranks[bits[owners[numbers]] >> depth, positions, ranks - 1]
        parts, halves = np.nonzero(in_halves)
        numbers, ranks = numbers[parts], in_halves[parts, halves]
        positions = positions[parts] + (halves << depth)
    words = np.zeros((len(owners), scenario.n), np.uint8)
    words[numbers, positions] = 1
    return words, owners


def _children(energies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the energies of the next layer's nodes, and the two ranks that each is the sum of."""
    nodes, positions, most = len(energies), energies.shape[1] // 2, energies.shape[2] - 1
    top, bottom = energies[:, :positions], energies[:, positions:]
    ranks = range(1, most + 1)
    in_one = np.array([*((rank, 0) for rank in ranks), *((0, rank) for rank in ranks)])
    # A pair of ranks whose product exceeds `most` has at least so many pairs below it.
    in_both = np.array([(a, b) for a in ranks for b in range(1, most // a + 1)])
    lowest = np.zeros((nodes, 2, positions, most + 1), np.float32)
    halves_ranks = np.zeros((nodes, 2, positions, most, 2), np.int16)
    for child, pairs in enumerate((in_one, in_both)):
        sums = top[..., pairs[:, 0]] + bottom[..., pairs[:, 1]]
        chosen = np.argsort(sums, kind="stable")[..., :most]
        lowest[:, child, :, 1:] = np.take_along_axis(sums, chosen, axis=-1)
        halves_ranks[:, child] = pairs[chosen]
    return lowest.reshape(2 * nodes, positions, -1), halves_ranks.reshape(2 * nodes, -1, most, 2)


def shifts_of(bit: int, energies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first position and the energy of each shift of the bit's row that can be sent.

    A shift's positions agree in those binary digits that the bit's index lacks.
    """
    positions = np.arange(len(energies))
    sums = np.bincount(positions & ~bit, energies, len(energies))
    firsts = np.flatnonzero((positions & bit == 0) & (sums < NO_WORD))
    return firsts, sums[firsts]


def weakest_shifts(
    scenario: Scenario, bits: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return what `weakest_words` does, of only the shifts of the bits' rows."""
    bit_energies = word_bit_energies(scenario)
    positions = np.arange(scenario.n)
    words = []
    for bit in bits.tolist():
        firsts, energies = shifts_of(bit, bit_energies)
        weakest = firsts[np.argsort(energies, kind="stable")[:most]]
        words.append(positions & ~bit == weakest[:, None])
    owners = np.arange(len(bits)).repeat([len(each) for each in words])
    return np.concatenate(words).astype(np.uint8), owners
