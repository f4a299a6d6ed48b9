"""An agent on disk: an .npz file of plain arrays and a JSON header. Loading it runs no code."""

import io
import json
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from polar_gym import InputError
from polar_gym.files import PathLike, atomic_file, check_version, read_bytes

FORMAT_VERSION = 1
POLICY = "policy"  # the "agent" in the header of a `LearnedPolicy`
POLICY_FORMAT_VERSION = 2  # adds the inputs for a profile's gains, and a second pair of networks
_MOST_MEGABYTES = 270
_DAMAGE = (  # what unpacking or using a damaged file may raise
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    KeyError,
    MemoryError,
    OSError,
    OverflowError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


def write_agent(
    path: PathLike, header: dict[str, Any], arrays: dict[str, Any], version: int = FORMAT_VERSION
) -> None:
    """Write the header and the arrays as one file, which appears whole or not at all."""
    text = json.dumps({"format_version": version} | header)
    with atomic_file(path) as file:
        np.savez(file, header=np.array(text), **arrays)


@contextmanager
def read_agent(path: PathLike) -> Iterator[tuple[dict[str, Any], dict[str, np.ndarray]]]:
    """Yield the header and the arrays of an agent's file.

    If the caller's block fails on a missing or misshapen part, that is reported as a damaged file.
    """
    content = read_bytes(path, _MOST_MEGABYTES, "agent")
    try:
        arrays = _unpack(content)
        header = json.loads(str(arrays.pop("header")))
        is_policy = isinstance(header, dict) and header.get("agent") == POLICY
        check_version(header, POLICY_FORMAT_VERSION if is_policy else FORMAT_VERSION, path)
        yield header, arrays
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged or is not an agent file ({error}); restore it, or train again "
            "with --overwrite."
        ) from None


def _unpack(content: bytes) -> dict[str, np.ndarray]:
    """Return the arrays of an .npz file by name, unless they would take too much memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_MEGABYTES * 10**6:
            raise ValueError("it unpacks to more than any agent does")
        return {
            name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
            for name in archive.namelist()
        }
