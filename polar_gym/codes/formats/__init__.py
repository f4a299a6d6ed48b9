"""Reads and writes codes: our JSON, and the files of AFF3CT, Sionna, MATLAB and spreadsheets.

`reading.py` hands a file to the parser of its format, which returns the file's numbers as a
`Content`. `numbers.py` turns those into a code, by the `Conventions` that the file and the caller
state. Then `leftovers.py` accounts for the values that were not used, and `suspicion.py` warns of
a code that looks misread. `writing.py` goes the other way, as `sequences.py` does for a whole
order.
"""

from polar_gym.codes.formats.reading import (
    CodeFile,
    holds_sequence,
    load_code,
    load_sequence,
    read_text,
)
from polar_gym.codes.formats.sequences import save_sequence
from polar_gym.codes.formats.writing import FORMATS, save_code

__all__ = [
    "FORMATS",
    "CodeFile",
    "holds_sequence",
    "load_code",
    "load_sequence",
    "read_text",
    "save_code",
    "save_sequence",
]
