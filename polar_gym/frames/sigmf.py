"""Checks a SigMF recording's samples against the metadata that lies beside them."""

from pathlib import Path

from polar_gym.checks import InputError, shown
from polar_gym.codes.formats.loose_json import parse_json
from polar_gym.files import read_bytes
from polar_gym.text.encoding import decode

DATA_SUFFIX = ".sigmf-data"
_META_SUFFIX = ".sigmf-meta"
_COMPLEX64 = "cf32_le"
_PAIRS = {"ci16_le": "int16", "ci8": "int8"}  # our raw format for each part of such a sample
_MOST_MEGABYTES = 64


def check_is_complex64(path: Path, format_option: str) -> None:
    """Refuse a data file whose metadata, if it has any, describes no single complex64 stream."""
    meta = path.with_suffix(_META_SUFFIX)
    if not meta.is_file():
        return
    content = read_bytes(meta, _MOST_MEGABYTES, "file of metadata")
    try:
        described = parse_json(decode(content))["global"]
        datatype, channels = str(described["core:datatype"]), described.get("core:num_channels", 1)
    except (ValueError, RecursionError, KeyError, TypeError):
        raise InputError(
            f"{meta} gives no core:datatype; correct it, or give {format_option}."
        ) from None
    if channels != 1:
        raise InputError(f"{meta} has {shown(channels)} channels; save one of them by itself.")
    if datatype in _PAIRS:
        raise InputError(
            f"{meta} has the datatype {datatype}, not {_COMPLEX64}; to read it, give "
            f"{format_option} {_PAIRS[datatype]}, --iq and --scale."
        )
    if datatype != _COMPLEX64:
        raise InputError(f"{meta} has the datatype {shown(datatype)}; convert it to {_COMPLEX64}.")
