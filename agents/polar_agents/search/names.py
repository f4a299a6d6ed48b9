"""Says in words what each name in a design's final test stands for."""

from polar_agents.search.outcome import Outcome
from polar_agents.search.qam.breakdown import MULTILEVEL, SHAPED, STANDARD_BICM
from polar_agents.search.trial import (
    BEST_PLAIN,
    BEST_STANDARD,
    NO_INTERLEAVER,
    RANDOM_INTERLEAVER,
    SEARCHED,
    UPLINK,
    USUAL,
)

_MEANINGS = {
    SEARCHED: "the code that the search found",
    BEST_PLAIN: "the best code found without a precoder",
    BEST_STANDARD: "the best standard construction",
    USUAL: "the textbook PAC code",
    UPLINK: "5G's uplink code",
    "5g": "the code from 5G's reliability sequence",
    "tal-vardy": "Tal and Vardy's construction",
    "reed-muller": "the Reed-Muller construction",
    RANDOM_INTERLEAVER: "the best standard construction with a random interleaver",
    NO_INTERLEAVER: "the best standard construction without an interleaver",
    STANDARD_BICM: "a standard construction that is modulated as in 5G",
    MULTILEVEL: "a multilevel code from a standard construction, without shaping",
    SHAPED: "a multilevel code from a standard construction, with shaping",
}


def meaning(name: str) -> str:
    """Return what the named code is, as a part of a sentence."""
    return _MEANINGS.get(name, "a baseline")


def titled(name: str) -> str:
    """Return the meaning, followed by the name that tables and reports use."""
    return f'{meaning(name)} ("{name}")'


def which_construction(outcome: Outcome, name: str) -> str:
    """Return a clause that names the winning construction if the code is that one, or else ""."""
    if name != BEST_STANDARD:
        return ""
    construction, _, _ = outcome.standard_name.partition(", (")  # the code's size may follow
    return f", which here is {construction}"
