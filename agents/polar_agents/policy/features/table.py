"""The network's inputs: their names, what each measures, and their order.

Each input describes one information bit on one path. Stored weights rely on this order and on these
values, so a change to either needs a new version of the policy's file.

The table uses these terms:

- A bit's *distance* is how many standard deviations its LLR lies above 0, by the Gaussian
  approximation. Its *entropy* follows from that, and its *capacity* is 1 minus its entropy.
- A bit's *words* are the codewords whose first nonzero input is that bit, and that have the weight
  of its row. No codeword that begins there has a lower weight.
- A frozen bit is *halving* for an earlier bit if its index has exactly one binary 1 that the
  earlier one's lacks. In a code without a precoder, it removes half of that bit's words.
- A sum with a *reach* r weights a bit that is d places away by exp(-d / r).
- The list's *load* is an estimate of log2 of the number of plausible decoding paths. A bit adds its
  uncertainty to the load, and a frozen bit also takes 1 away.

A model that follows a profile's gains has the `GAIN_INPUTS` too, and these terms:

- A word's *energy* is the sum of Es/N0 over its 1s. A bit's *effective weight* is the weight at
  which its words would have their union bound if all sent bits were alike. In such a model it sets
  the words' distance and their pairwise error, and counted words count by their own energies.
  Where a bit's words are not counted, the weakest of them are added to log_words_expected to give
  log_words.
- The *shifts* of a bit's row are those of its words whose positions are the row's, plus a constant.
  On a smooth profile they fit best into a fade. Without a CRC or a precoder, all are codewords.
- A *gain* is log2 of an energy over what it would be if all sent bits were alike.

Logs are natural unless they are written log2. Most inputs are also clipped, where they are
computed, so that no extreme scenario takes them far from 1.
"""

import numpy as np

Named = dict[str, np.ndarray]  # values by name
LOG_UNIT = 8  # logs of probabilities and of counts are divided by this

INPUTS = {
    # How the frame may be lost at this bit, over LOG_UNIT (error_terms.py)
    "log_sc_error": "The log chance that SC decides the bit wrongly, if all earlier ones are right",
    "log_word_error": "The log union bound of the bit's words, of which there are log_words",
    "log_word_error_plain": "That bound with log_words_plain",
    "log_word_error_precoded": "That bound with log_words_precoded",
    "log_words": "The log number of the bit's words if they are counted, else log_words_expected",
    "log_words_plain": "log_words_unfrozen, with the words halved for each halving frozen bit",
    "log_words_precoded": "log_words_unfrozen, with the words halved for each later frozen bit",
    "log_words_expected": "The one of those two that suits the code, halved for each CRC bit",
    "log_words_surplus": "Twice the amount by which log_words exceeds log_words_expected",
    "log_sc_error_total": "The log of the sum of the SC errors of the path's bits",
    "log_word_error_total": "The log of the sum of the union bounds of the path's bits",
    "log_sc_error_share": "The log of the bit's share of log_sc_error_total",
    "log_word_error_share": "The log of the bit's share of log_word_error_total",
    # The frozen bits of the whole code, as the root of an eighth of each sum (neighbours.py)
    "frozen_halving": "The number of halving frozen bits",
    "frozen_later": "The number of later frozen bits",
    "frozen_two_new_ones": "The later frozen bits whose index has two 1s that the bit's lacks",
    "frozen_heavy": "The later frozen bits whose row has at least the weight of the bit's",
    "frozen_halving_heavy": "The frozen bits that are both halving and that heavy",
    "capacity_halving": "The capacity of the halving frozen bits",
    "capacity_later": "The capacity of the later frozen bits",
    "capacity_halving_8": "The capacity of the halving frozen bits, with a reach of 8",
    "capacity_halving_32": "The capacity of the halving frozen bits, with a reach of 32",
    "capacity_later_2": "Four times the capacity of the later frozen bits, with a reach of 2",
    "capacity_later_8": "Four times the capacity of the later frozen bits, with a reach of 8",
    "capacity_later_32": "Four times the capacity of the later frozen bits, with a reach of 32",
    "capacity_earlier_2": "Four times the capacity of the earlier frozen bits, with a reach of 2",
    "capacity_earlier_8": "Four times the capacity of the earlier frozen bits, with a reach of 8",
    "capacity_earlier_32": "Four times the capacity of the earlier frozen bits, with a reach of 32",
    # The other information bits in the window, as the root of each sum (neighbours.py)
    "entropy_later_2": "The entropy of the later information bits, with a reach of 2",
    "entropy_later_8": "The entropy of the later information bits, with a reach of 8",
    "entropy_later_32": "The entropy of the later information bits, with a reach of 32",
    "entropy_earlier_2": "The entropy of the earlier information bits, with a reach of 2",
    "entropy_earlier_8": "The entropy of the earlier information bits, with a reach of 8",
    "entropy_earlier_32": "The entropy of the earlier information bits, with a reach of 32",
    # The list's load, as its root. Z is a bit's Bhattacharyya parameter. (list_load.py)
    "load_typical": "The load just before the bit, if a bit's uncertainty is its entropy",
    "load_noisy": "The load just before the bit, if a bit's uncertainty is log2(1 + Z)",
    "load_very_noisy": "The load just before the bit, if a bit's uncertainty is log2(1 + √Z)",
    "load_rise_typical": "The most by which load_typical rises after the bit",
    "load_rise_noisy": "The most by which load_noisy rises after the bit",
    "load_rise_very_noisy": "The most by which load_very_noisy rises after the bit",
    # The bit's place on the path (__init__.py)
    "information_later": "The root of the number of later information bits in the window, over 32",
    "extra_row_weight": "log2 of its row's weight over the path's lowest in the window, over 2",
    "escapes_crc": "1 if the CRC's short period lets half of the bit's words pass, else 0",
    # The bit alone, whatever the path (bits.py)
    "log_sc_error_again": "The same as log_sc_error",
    "log_pairwise_error": "The log chance that one given word beats the sent one, over LOG_UNIT",
    "distance": "The bit's distance, over 4",
    "word_distance": "The distance of one of its words from the sent word, over 4",
    "distance_margin": "Its distance minus the lowest in the Gaussian set, over 2",
    "word_distance_margin": "The distance of one of its words minus its own, over 2",
    "entropy": "Twice the root of the bit's entropy",
    "row_weight": "log2 of the weight of the bit's row, over 4",
    "log_words_unfrozen": "The log number of its words if no later bit is frozen, over 2 LOG_UNIT",
    "is_counted": "1 if the bit's words are counted one by one, else 0",
    "position": "The bit's index, over n",
    "index_digit_0": "The lowest binary digit of the bit's index",
    "index_digit_1": "The second binary digit of the bit's index",
    "index_digit_2": "The third binary digit of the bit's index",
    "index_digit_3": "The fourth binary digit of the bit's index",
    # The scenario. L is the list size, and c the CRC's bits, or 0 if L is 1. (context.py)
    "list_size": "log2 L, over 3",
    "inverse_list_size": "1 / L",
    "crc_long": "tanh(c / 8), which tells long CRCs apart",
    "crc_short": "tanh(c / 3), which tells short CRCs apart",
    "has_genie": "1 if a genie chooses from the list, else 0",
    "pac_length": "tanh(the length of the PAC polynomial / 6), or 0 without one",
    "is_pac": "1 for a PAC code, else 0",
    "has_fading": "1 on a fading channel, else 0",
    "rate": "k over the number of bits that are sent",
    "mother_length": "tanh(log2(n / 64) / 3)",
    "boundary_distance": "The lowest distance in the Gaussian set, over 3",
    "sent_share": "tanh(2 log(the number of bits that are sent / n))",
    "is_shortened": "1 for a shortened code, else 0",
    "is_punctured": "1 for a punctured code, else 0",
    "list_protection": "tanh(c / log2(2 L)): how well the CRC chooses from the list; 1 for a genie",
}

GAIN_INPUTS = {
    # The bit alone (gains.py)
    "word_gain": "log2 of the bit's effective weight over the weight of its row",
    "word_gain_mild": "The gain of its words' energy, taken nearer to their mean",
    "word_gain_harsh": "The gain of its words' energy, taken nearer to their lowest, over 2",
    "distance_gain": "Its distance minus that if all sent bits were alike, over 2",
    "log_pairwise_error_even": "log_pairwise_error if all sent bits were alike",
    "log_shift_error": "The log union bound of the shifts of its row, over LOG_UNIT",
    "log_pairwise_error_shifted": "The log mean chance that a shift wins, over LOG_UNIT",
    "shift_distance": "The distance of the weakest shift from the sent word, over 4",
    "shift_gain": "The gain of the weakest shift, over 2",
    # The bit's place on the path (gains.py)
    "log_word_error_shifted": "The log bound of log_words_expected such shifts, over LOG_UNIT",
    "log_word_error_shifted_share": "The log of its share of the path's sum of those, likewise",
    "extra_effective_weight": "extra_row_weight with effective weights",
    # The amplitudes of the code bits, scaled to a mean square of 1 (gains.py)
    "gain_spread": "Twice their standard deviation",
    "gain_roughness": "Twice the mean difference between neighbours, which an interleaver raises",
}


def input_names(follows_gains: bool) -> list[str]:
    """Return the names of a model's inputs, in the order of their rows."""
    return [*INPUTS, *GAIN_INPUTS] if follows_gains else list(INPUTS)


def row_of(name: str) -> int:
    """Return the row that the input of this name has in the network's inputs."""
    return list(INPUTS).index(name)


def in_table_order(values: Named, follows_gains: bool = False) -> np.ndarray:
    """Return a row for each input, in the table's order. `values` must have exactly its names."""
    names = input_names(follows_gains)
    if mismatched := values.keys() ^ names:
        raise ValueError(f"These inputs lack a value or a line in the table: {sorted(mismatched)}")
    return np.array([values[name] for name in names], np.float32)


class Stack:
    """Named arrays of one shape in a single float32 `array`, so that one operation serves all."""

    def __init__(self, arrays: Named) -> None:
        self._names = tuple(arrays)
        self.array = np.array(list(arrays.values()), np.float32)

    def named(self, results: np.ndarray) -> Named:
        """Return by name the `results` of an operation on `array` that kept its first axis."""
        return dict(zip(self._names, results, strict=True))
