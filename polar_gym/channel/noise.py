"""Channel noise on SIMD lanes, as a pure function of (key, frame number, bit position).

Any frame can be made again on any worker and any CPU, so nobody stores or ships noise.
The generator is Threefry-2x32 with 20 rounds (Salmon et al., SC 2011), then Box-Muller.
Its 31-bit radius cuts the Gaussian's tails at 6.7 sigma.
"""

import enum
import math
from typing import Any, NamedTuple

import numpy as np

from polar_gym.channel.levels import KNOWN, KNOWN_LLR, NOT_SENT
from polar_gym.channel.models.base import BSC, RAYLEIGH, Channel, Fading
from polar_gym.simd.jit import inlined, optional, subroutine
from polar_gym.simd.lanes import lanewise, one_path, register_wide, rows, word_at
from polar_gym.simd.vectors import Floats, Ints, Layout

_POSITION_BITS = 17  # the other 47 bits of a counter are the frame number
# Where the positions of other draws than the noise start
_GAINS, _LEVEL, _COINS = 1 << 15, 2 << 15, 3 << 15
OVERRUN = 16  # words past its LLRs that `receive` may write
_ROTATIONS = (13, 15, 26, 6, 17, 29, 16, 24)
_NEXT_COPY = 0x1E3779B97F4A7C15  # mixed into the key; envs' keys may be neighbours
SENT_ONCE = np.zeros(0, np.int32)  # the `copies` of a code without rate matching
_SQRT_HALF = 0x3F3504F3  # its float32 bits


class Stream(enum.IntEnum):
    """What noise is for. Streams are independent, so a test never sees the frames of a search."""

    SIMULATION = 0
    TRAINING = 1
    SEARCH = 2
    TEST = 3
    CURVE = 4
    SCORING = 5
    RARE = 6
    SILENCE = 7
    TASKS = 8  # no noise, but the draws of a benchmark's tasks
    CONSTRUCTION = 9


class NoiseSettings(NamedTuple):
    """A channel as the kernels take it."""

    level: float
    kind: int
    fading: Fading | None = None

    @classmethod
    def of(cls, channel: Channel, length: int) -> "NoiseSettings":
        return cls(channel.level, channel.kind, channel.fading(length))


def noise_key(seed: int, stream: Stream, *parts: int) -> int:
    """The 64-bit key of a seed's `stream`, or of a numbered part of it."""
    sequence = np.random.SeedSequence(seed, spawn_key=(int(stream), *parts))
    state = sequence.generate_state(1, np.uint64)
    return int(state.view(np.int64)[0])


@lanewise
def threefry(key_low: Ints, key_high: Ints, first: Ints, second: Ints) -> tuple[Ints, Ints]:
    keys = (key_low, key_high, key_low ^ key_high ^ 0x1BD11BDA)
    first, second = first + keys[0], second + keys[1]
    for step in range(20):
        places = _ROTATIONS[step % 8]
        first = first + second
        second = ((second << places) | (second >> (32 - places))) ^ first
        if step % 4 == 3:
            turn = step // 4 + 1
            first, second = first + keys[turn % 3], second + (keys[(turn + 1) % 3] + turn)
    return first, second


def _exponential(word: Ints) -> Floats:
    """-ln u for u uniform in (0, 1], with u = m 2**e, m near 1, and ln m = 2 atanh(r)."""
    uniform = ((word >> 1).to_floats() + 0.5) * 2.0**-31
    offset = uniform.bits + (0x3F800000 - _SQRT_HALF)
    halvings = (word.filled(127) - (offset >> 23)).to_floats()
    mantissa = ((offset & 0x7FFFFF) + _SQRT_HALF).view(Floats)
    r = (mantissa - 1.0) / (mantissa + 1.0)
    return halvings * math.log(2) - r * (r * r).polynomial([2 / odd for odd in (1, 3, 5, 7, 9)])


@lanewise
def gaussians(first: Ints, second: Ints) -> tuple[Floats, Floats]:
    """Two independent standard normals from two random words."""
    radius = _exponential(first).sqrt()
    # (cos + sin, cos - sin) of an angle within 45 degrees of 0 covers a quadrant, at length
    # sqrt 2. Two more random bits choose the quadrant.
    angle = ((second >> 8).to_floats() - (2**23 - 0.5)) * (math.pi / 2**25)
    square = angle * angle
    sin = angle * square.polynomial([(-1) ** i / math.factorial(2 * i + 1) for i in range(5)])
    cos = square.polynomial([(-1) ** i / math.factorial(2 * i) for i in range(5)])
    x = (radius * (cos + sin)).bits ^ (second << 31)
    y = (radius * (cos - sin)).bits ^ ((second >> 1) << 31)
    return x.view(Floats), y.view(Floats)


@lanewise
def _rayleigh_gain(word: Ints) -> Floats:
    return _exponential(word).sqrt()


@lanewise
def _rayleigh_power(word: Ints) -> Floats:
    return _exponential(word)


@lanewise
def _faded(llr: Floats, power: Floats, scale: Floats) -> Floats:
    """The LLR that the same noise gives if the symbol's gain is not 1, but the root of `power`."""
    return power.sqrt() * (llr - scale) + power * scale


@lanewise
def _llr(gain: Floats, noise: Floats, sigma: Floats, scale: Floats) -> Floats:
    return (gain + noise * sigma) * (gain * scale)


@lanewise
def _pick(word: Ints, last_hit: Ints, hit: Floats, missed: Floats) -> Floats:
    return ((word >> 1) <= last_hit).where(hit, missed)


@lanewise
def _fill(like: Ints, value: Floats) -> Floats:
    return value


@lanewise
def _counters(layout: Ints) -> tuple[Ints, Ints]:
    """For lanes laid out [position][frame]: each lane's frame, and its position."""
    frames = layout.layout.frames
    return layout.per_lane(lambda lane: lane % frames), layout.per_lane(lambda lane: lane // frames)


@lanewise
def _put_frame(counter: Ints, lane_frames: Ints, frame: Ints, word: Ints) -> Ints:
    return lane_frames.equals(frame).where(word, counter)


@lanewise
def _plus(first: Ints, second: Ints) -> Ints:
    return first + second


@lanewise
def _sum(first: Floats, second: Floats) -> Floats:
    return first + second


@inlined
def _first_counters(layout: Layout, frames: np.ndarray) -> tuple[Any, Any]:
    """The low and the high word, for the first positions of the first `frames`."""
    lane_frames, positions = _counters(layout)
    low = high = positions
    for frame in range(layout.frames):
        given = min(frame, frames.size - 1)
        number = frames[given] + frame - given
        low = _put_frame(low, lane_frames, frame, number)
        high = _put_frame(high, lane_frames, frame, (number >> 32) << _POSITION_BITS)
    return low, _plus(high, positions)


@subroutine
def _receive(
    layout: Layout,
    memory: np.ndarray,
    n: int,
    key: int,
    frames: np.ndarray,
    settings: NoiseSettings,
) -> None:
    low, high = _first_counters(layout, frames)
    level, kind = settings.level, settings.kind
    # Draw p gives bits p and p + n/2. A short code's second half overwrites the first's excess.
    first_half, second_half = rows(layout, memory, 0), rows(layout, memory, n // 2 * layout.frames)
    draws = max(1, n // 2 // layout.paths)
    if kind >= BSC:
        clear = math.log(1 / level - 1) if kind == BSC and level else KNOWN_LLR
        hit, last_hit = -clear if kind == BSC else 0.0, math.floor(level * 2**31 + 0.5) - 1
        for row in range(draws):
            first, second = threefry(key, key >> 32, low, _plus(high, row * layout.paths))
            first_half[row] = _pick(first, last_hit, hit, clear)
            second_half[row] = _pick(second, last_hit, hit, clear)
        return
    for row in range(draws):
        draw = row * layout.paths
        first, second = threefry(key, key >> 32, low, _plus(high, draw))
        first_noise, second_noise = gaussians(first, second)
        first_gain = second_gain = _fill(low, 1.0)
        if kind == RAYLEIGH:
            first, second = threefry(key, key >> 32, low, _plus(high, _GAINS + draw))
            first_gain, second_gain = _rayleigh_gain(first), _rayleigh_gain(second)
        first_half[row] = _llr(first_gain, first_noise, level, 2 / level**2)
        second_half[row] = _llr(second_gain, second_noise, level, 2 / level**2)


@optional
def _fade(
    layout: Layout,
    fading: Fading,
    memory: np.ndarray,
    places: np.ndarray,
    key: int,
    frames: np.ndarray,
    sigma: float,
) -> None:
    """Give each code bit the gains of the places where it is sent. Its copies' powers add up."""
    lanes, n = one_path(layout), places.shape[1]
    low, high = _first_counters(layout, frames)
    drawn = rows(layout, memory, n * layout.frames)
    for row in range((fading.blocks + layout.paths - 1) // layout.paths):
        word, _ = threefry(key, key >> 32, low, _plus(high, _GAINS + row * layout.paths))
        drawn[row] = _rayleigh_power(word)

    llrs, block_powers = rows(lanes, memory, 0), rows(lanes, memory, n * layout.frames)
    scale = 2 / sigma**2
    for bit in range(n):
        power = _fill(lanes, 0.0)
        for copy in range(len(places)):
            place = places[copy, bit]
            if place != NOT_SENT and fading.blocks:
                power = _sum(power, block_powers[fading.block_of[place]])
            elif place != NOT_SENT:
                power = _sum(power, fading.powers[place])
        llrs[bit] = _faded(llrs[bit], power, scale)


@subroutine
def _match_rate(
    layout: Layout,
    memory: np.ndarray,
    copies: np.ndarray,
    key: int,
    frames: np.ndarray,
    settings: NoiseSettings,
) -> None:
    """Erase or fix the bits that are not sent, and add the further copies of the others."""
    lanes, words, most = one_path(layout), copies.size * layout.frames, 1
    llrs, further = rows(lanes, memory, 0), rows(lanes, memory, words)
    for bit in range(copies.size):
        most = max(most, copies[bit])
        if copies[bit] < 1:
            llrs[bit] = _fill(lanes, KNOWN_LLR if copies[bit] == KNOWN else 0.0)
    if settings.fading is not None:  # it has counted the further copies
        return
    for copy in range(1, most):
        _receive(layout, memory[words:], copies.size, key ^ copy * _NEXT_COPY, frames, settings)
        for bit in range(copies.size):
            if copies[bit] > copy:
                llrs[bit] = _sum(llrs[bit], further[bit])


@inlined
def receive(
    layout: Layout,
    memory: np.ndarray,
    n: int,
    key: int,
    frames: np.ndarray,
    settings: NoiseSettings,
    copies: np.ndarray,
    places: np.ndarray,
) -> None:
    """Write the LLRs of the all-zero word, [bit][frame], for the first of the numbered `frames`.

    If the layout has room for more frames, the numbers run on from the last. With `copies` or
    fading, it uses as many words again. `PackedCode` describes `copies` and `places`.
    """
    _receive(register_wide(layout), memory, n, key, frames, settings)
    _fade(register_wide(layout), settings.fading, memory, places, key, frames, settings.level)
    if copies.size:
        _match_rate(register_wide(layout), memory, copies, key, frames, settings)


@inlined
def draw_for_symbols(
    layout: Layout, key: int, frames: np.ndarray, normals: np.ndarray, powers: np.ndarray
) -> None:
    """Draw standard `normals` and Rayleigh fading's squared gains for the first of the `frames`.

    The layout has one frame. `powers` fills whole registers, and so does each half of `normals`.
    """
    low, high = _first_counters(layout, frames)
    first_half, second_half = rows(layout, normals, 0), rows(layout, normals, normals.size // 2)
    for row in range(normals.size // 2 // layout.paths):
        first, second = threefry(key, key >> 32, low, _plus(high, row * layout.paths))
        first_half[row], second_half[row] = gaussians(first, second)
    for row in range(powers.size // layout.paths):
        word, _ = threefry(key, key >> 32, low, _plus(high, _GAINS + row * layout.paths))
        rows(layout, powers, 0)[row] = _rayleigh_power(word)


@subroutine
def toss(layout: Layout, memory: np.ndarray, n: int, key: int, frames: np.ndarray) -> None:
    """Write a fair coin for each of n bits, 32 to a word, [word][frame]. It overruns likewise."""
    wide = register_wide(layout)
    (low, high), coins = _first_counters(wide, frames), rows(wide, memory, 0)
    for row in range(max(1, n // 32 // wide.paths)):
        coins[row] = threefry(key, key >> 32, low, _plus(high, _COINS + row * wide.paths))[0]


@inlined
def frame_uniform(layout: Layout, memory: np.ndarray, key: int, frame: int) -> float:
    """A frame's own draw from [0, 1). It passes through `memory`, so call `receive` afterwards."""
    scratch, (_, lanes) = rows(register_wide(layout), memory, 0), _counters(register_wide(layout))
    position = _plus(lanes, ((frame >> 32) << _POSITION_BITS) + _LEVEL)
    scratch[0] = threefry(key, key >> 32, frame, position)[0]
    return word_at(scratch, 0) / 2**32 + 0.5
