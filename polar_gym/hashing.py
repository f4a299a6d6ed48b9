"""Random words as a pure function of a key and a number, the same under every numpy."""

import numpy as np

_STEP = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
_LAST_SHIFT = 31
_SHARE_BITS = 52  # so that a float holds them and a further half
_SPARE_BITS = np.uint64(64 - _SHARE_BITS)


def random_words(key: int, numbers: np.ndarray) -> np.ndarray:
    """Return those outputs of SplitMix64 (Steele et al., 2014) from the state `key`, as uint64."""
    words = np.uint64(int(key) % 2**64) + (numbers.astype(np.uint64) + np.uint64(1)) * _STEP
    for shift, factor in _ROUNDS:
        words = (words ^ words >> np.uint64(shift)) * np.uint64(factor)
    return words ^ words >> np.uint64(_LAST_SHIFT)


def random_bytes(key: int, frames: np.ndarray, count: int) -> np.ndarray:
    """Return `count` bytes for each frame, which depend on the key and on its number alone."""
    words_each = -(-count // 8)
    words = random_words(key, frames[:, None] * words_each + np.arange(words_each))
    return words.astype("<u8").view(np.uint8)[:, :count]


def random_payloads(key: int, frames: np.ndarray, bits: int) -> np.ndarray:
    """Return the bits of such bytes, as uint8."""
    return np.unpackbits(random_bytes(key, frames, -(-bits // 8)), axis=1, count=bits)


def random_shares(key: int, count: int) -> np.ndarray:
    """Return the first `count` of those words as floats, evenly spread strictly between 0 and 1."""
    return ((random_words(key, np.arange(count)) >> _SPARE_BITS) + 0.5) / 2**_SHARE_BITS
