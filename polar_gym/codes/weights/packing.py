"""Binary words as rows of int64s. Bit i is bit i % 64 of number i // 64."""

import numpy as np

from polar_gym.codes.code import PolarCode


def pack(bits: np.ndarray) -> np.ndarray:
    packed = np.packbits(bits, axis=1, bitorder="little")
    return np.pad(packed, [(0, 0), (0, -packed.shape[1] % 8)]).view("<i8")


def unpack(words: np.ndarray, n: int) -> np.ndarray:
    return np.unpackbits(words.view(np.uint8), axis=1, count=n, bitorder="little")


def as_sent(words: np.ndarray, code: PolarCode) -> np.ndarray:
    """Words of the mother code, after rate matching."""
    matching = code.rate_matching
    return pack(unpack(words, code.n).take(matching.sent, axis=1)) if matching else words


def weights_of(words: np.ndarray) -> np.ndarray:
    ones = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).sum(1, np.uint8)
    return ones[words.view(np.uint8)].sum(axis=1, dtype=np.int64)


def distinct(words: np.ndarray) -> np.ndarray:
    rows = np.ascontiguousarray(words).view(f"V{8 * words.shape[1]}")
    return words[np.unique(rows, return_index=True)[1]]


def inputs_of(words: np.ndarray, n: int) -> np.ndarray:
    """The inputs u of codewords, as [bit][word]."""
    bits = unpack(words, n).T.copy()
    for layer in range(n.bit_length() - 1):
        halves = bits.reshape(-1, 2, len(words) << layer)
        halves[:, 0] ^= halves[:, 1]
    return bits
