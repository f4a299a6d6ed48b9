"""The LLRs of numbered frames on any channel, as arrays: of the zero word, or of random words."""

import numpy as np

from polar_gym.abilities import Ability
from polar_gym.channel import noise
from polar_gym.channel.models.base import OUTSIDE, Channel, as_symbols, seeded_blocks
from polar_gym.checks import InputError
from polar_gym.codes import interleavers
from polar_gym.codes.code import PolarCode
from polar_gym.codes.rate_matching import mother_length
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding.packed import PackedCode
from polar_gym.hashing import random_payloads
from polar_gym.simd.jit import kernel
from polar_gym.simd.vectors import Layout

_LLRS_IN_A_BLOCK = 2**16  # few enough for the cache
_MOST_FRAMES_IN_A_BLOCK = 2**10  # and for a slow decoder to hear Ctrl-C


def block_frames(length: int) -> int:
    """Return how many frames a channel that Python draws is asked for at once."""
    return max(1, min(_LLRS_IN_A_BLOCK // length, _MOST_FRAMES_IN_A_BLOCK))


def comes_from_python(channel: Channel) -> bool:
    """Return whether the channel's LLRs are made outside the kernels."""
    return channel.kind == OUTSIDE or Ability.ZERO_WORD not in channel.abilities


def noise_settings(scenario: Scenario, code: PackedCode) -> noise.NoiseSettings:
    """Return the scenario's channel as the kernels take it."""
    channel = scenario.noise
    if scenario.modulation:
        return noise.NoiseSettings(channel.level, OUTSIDE)
    settings = noise.NoiseSettings.of(channel, scenario.length)
    if settings.fading and settings.fading.blocks > code.n:  # their gains would not fit the memory
        raise InputError(
            f"The channel has {settings.fading.blocks:,} blocks, more than the mother code's "
            f"{code.n:,} bits; use fewer, or a longer mother code."
        )
    return settings._replace(kind=OUTSIDE) if comes_from_python(channel) else settings


def frame_numbers(frames: range | np.ndarray) -> np.ndarray:
    """Return the frames' numbers as the kernels take them."""
    if isinstance(frames, range):
        return np.arange(frames.start, frames.stop, dtype=np.int64)
    return np.ascontiguousarray(frames, np.int64)


def received(
    length: int, channel: noise.NoiseSettings, key: int, frames: range | np.ndarray
) -> np.ndarray:
    """Return the kernels' LLRs of the zero word as it is sent, with a row for each frame."""
    n = mother_length(length)
    places = np.minimum(interleavers.places(n, None, None), length - 1)
    llr = np.empty((len(frames) + 1) * n + noise.OVERRUN, np.float32)
    numbers = frame_numbers(frames)
    kernel(_receive_rows, Layout.single(1))(noise.SENT_ONCE, places, channel, key, numbers, llr)
    return llr[: len(frames) * n].reshape(-1, n)[:, :length]


def zero_word_llrs(
    channel: Channel, length: int, key: int, frames: np.ndarray, block: int | None = None
) -> np.ndarray:
    """Return the LLRs of the zero word on the rising `frames`, behind a scrambler if need be."""
    channel.check_shows_llrs()
    if comes_from_python(channel):
        return channel.zero_word_llrs(length, key, frames, block or block_frames(length))
    return received(length, noise.NoiseSettings.of(channel, length), key, frames)


def random_frames(
    channel: Channel, code: PolarCode, key: int, frames: np.ndarray, block: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return a random payload for each of the rising `frames`, and the LLRs of its codeword.

    Codes of one payload and length meet the same payloads and the same noise.
    """
    if Ability.ZERO_WORD in channel.abilities:
        payloads = random_payloads(key, frames, code.payload_bits)
        signs = as_symbols(code.encode(payloads))
        return payloads, signs * zero_word_llrs(channel, code.length, key, frames)

    block = block or block_frames(code.length)
    all_payloads, all_llrs = [], []
    for rng, rows in seeded_blocks(key, frames, block):
        payloads = random_payloads(int(rng.integers(2**63)), np.arange(block), code.payload_bits)
        llr = channel.llrs_of_bits(code.encode(payloads), rng)
        wanted = slice(None) if len(rows) == block else rows
        all_payloads.append(payloads[wanted])
        all_llrs.append(llr[wanted])
    if len(all_llrs) == 1:
        return all_payloads[0], all_llrs[0]
    return np.concatenate(all_payloads), np.concatenate(all_llrs)


def _receive_rows(
    layout: Layout,
    copies: np.ndarray,
    places: np.ndarray,
    channel: noise.NoiseSettings,
    key: int,
    frames: np.ndarray,
    llr: np.ndarray,
) -> None:
    n = places.shape[1]
    for row in range(frames.size):
        noise.receive(layout, llr[row * n :], n, key, frames[row:], channel, copies, places)
