"""Numbered frames of a modulation: their noise, their gains, and the LLRs that they give.

Codes with as many symbols meet the same noise and the same gains, whatever their modulations. A
gain's phase changes nothing for a receiver that knows it, so gains are real here.
"""

import math
from typing import NamedTuple

import numpy as np

from polar_gym.channel import noise
from polar_gym.channel.models import Channel
from polar_gym.channel.models.base import RAYLEIGH
from polar_gym.codes.code import PolarCode
from polar_gym.codes.modulation import DIMENSIONS_PER_SYMBOL
from polar_gym.codes.scenario import Scenario
from polar_gym.codes.shape import Shape
from polar_gym.decoding.modem import Modem, modem_of
from polar_gym.decoding.modem.demapper import Dimensions
from polar_gym.decoding.packed import blank_code, mother_llrs
from polar_gym.hashing import random_payloads
from polar_gym.receiver import Receiver
from polar_gym.simd.cpu import register_lanes
from polar_gym.simd.jit import kernel, read_only
from polar_gym.simd.vectors import Layout


class Reception(NamedTuple):
    """What a channel makes of some frames."""

    amplitudes: np.ndarray  # float32 (frames, real dimensions)
    noise_variance: float  # N0, that of a complex symbol
    gains: np.ndarray | None  # as the amplitudes, or None if they are all 1

    def dimensions(self, sent: np.ndarray | None = None) -> Dimensions:
        """Return it as the demapper takes it."""
        precision = np.float32(1 / self.noise_variance)
        matched = 2 * precision * self.amplitudes
        if self.gains is None:
            return Dimensions(matched, np.full_like(matched, precision), sent)
        return Dimensions(matched * self.gains, precision * self.gains**2, sent)


def receive(
    channel: Channel, amplitudes: np.ndarray, energy: float, key: int, frames: np.ndarray
) -> Reception:
    """Send float32 `amplitudes`, whose symbols have that mean `energy`, on numbered frames."""
    normals, powers = _draws(channel, amplitudes.shape[1] // DIMENSIONS_PER_SYMBOL, key, frames)
    gains = None if powers is None else np.sqrt(powers).repeat(DIMENSIONS_PER_SYMBOL, axis=1)
    sigma = channel.sigma * math.sqrt(energy)
    faded = amplitudes if gains is None else gains * amplitudes
    return Reception(faded + np.float32(sigma) * normals, 2 * sigma**2, gains)


def _draws(
    channel: Channel, symbols: int, key: int, frames: np.ndarray
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return standard normals for the real dimensions, and any squared gains of the symbols."""
    fading, lanes = channel.fading(symbols), register_lanes()
    random_gains = symbols if channel.kind == RAYLEIGH else fading.blocks if fading else 0
    halves = np.empty((len(frames), 2, math.ceil(symbols / lanes) * lanes), np.float32)
    drawn = np.empty((len(frames), math.ceil(random_gains / lanes) * lanes), np.float32)
    numbers = read_only(np.ascontiguousarray(frames, np.int64))
    kernel(noise.draw_for_symbols, Layout(1, lanes))(key, numbers, halves, drawn)
    normals = halves[..., :symbols].reshape(len(frames), DIMENSIONS_PER_SYMBOL * symbols)
    if fading is None:
        return normals, drawn[:, :symbols] if random_gains else None
    if fading.blocks:
        return normals, drawn.take(fading.block_of, axis=1)
    return normals, np.broadcast_to(fading.powers, (len(frames), symbols))


def _received(
    modem: Modem, channel: Channel, labels: np.ndarray, key: int, frames: np.ndarray
) -> Reception:
    return receive(channel, modem.points.amplitudes.take(labels), modem.mean_energy, key, frames)


def random_frames(
    channel: Channel, code: PolarCode, receiver: Receiver, key: int, frames: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a random payload for each of the `frames`, and the LLRs of its symbols."""
    channel.check_shows_llrs()
    modem, payloads = modem_of(code), random_payloads(key, frames, code.payload_bits)
    reception = _received(modem, channel, modem.labels_of(payloads), key, frames)
    return payloads, modem.demap(reception.dimensions(), receiver.demaps_exactly)


def silent_llrs(scenario: Scenario, code: PolarCode, key: int, frames: np.ndarray) -> np.ndarray:
    """Return the LLRs of frames in which nothing is sent."""
    scenario.noise.check_shows_llrs()
    modem = modem_of(code)
    nothing = np.zeros((len(frames), modem.dimensions), np.float32)
    reception = receive(scenario.noise, nothing, modem.mean_energy, key, frames)
    return modem.demap(reception.dimensions(), scenario.receiver.demaps_exactly)


class ScrambledFrames:
    """Frames that serve every code of a scenario's shape, as those of the zero word do on BPSK.

    All inputs but the shaping bits are random, as behind a scrambler that the receiver knows. The
    LLRs are those of a word's difference from the sent one, so the right path is the zero word.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._modem = modem_of(Shape.of(scenario))
        self._blank = blank_code(scenario)
        self._is_exact = scenario.receiver.demaps_exactly

    def llrs(self, channel: Channel, key: int, frames: np.ndarray) -> np.ndarray:
        """Return the LLRs of numbered frames, as the kernels load them for the mother code."""
        labels = self._modem.random_labels(key, frames)
        reception = _received(self._modem, channel, labels, key, frames)
        llr = self._modem.demap(reception.dimensions(sent=labels), self._is_exact)
        return llr if self._blank.levels else mother_llrs(self._blank, llr)
