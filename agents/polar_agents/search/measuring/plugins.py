"""Measures codes under a decoder that is a class, by sending random payloads through its chain.

All the codes meet the same noise behind a scrambler, so that they tend to fail on the same frames.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from polar_agents.search.measuring.counting import Counting, Failed, Sieve
from polar_gym import PluginError, PolarCode, Scenario
from polar_gym.channel.models.recording import Recording
from polar_gym.codes import precoders
from polar_gym.codes.shape import Shape
from polar_gym.simd.notices import say_once
from polar_gym.simulation.chain import Chain
from polar_gym.simulation.reception import block_frames, frame_numbers, zero_word_llrs
from polar_gym.simulation.symbols import SymbolFrames

_MOST_DECODES = 2**15  # in a task. Fewer would spend much of their time on building the decoders.
_BLOCKS_AT_ONCE = 4  # of noise


class ByChain(Counting):
    """Plain Monte Carlo with the plug-in itself, which also decodes the sieve.

    A code that the decoder refuses counts as failing on every frame.
    """

    def most_decodes(self, scenario: Scenario) -> int:
        return _MOST_DECODES

    def prepare(self, code: PolarCode) -> PolarCode:
        """Return the code without any modulation, since its bits' LLRs are held as a recording."""
        return replace(code, modulation=None, scheme=None) if code.modulation else code

    def prepare_sets(self, scenario: Scenario, masks: np.ndarray) -> list[PolarCode]:
        return [self.prepare(scenario.code(np.flatnonzero(mask).tolist())) for mask in masks]

    def _sieve(self, scenario: Scenario, codes: list[PolarCode], key: int) -> Sieve | None:
        unfrozen = {bit for code in codes for bit in code.info_set}
        precoder = precoders.for_set(codes[0].precoder, unfrozen)
        try:
            widest = replace(codes[0], info_set=tuple(unfrozen), precoder=precoder)
            chain = Chain(widest, scenario.receiver)
        except PluginError:
            return None
        return lambda frames: _failures([chain], scenario, key, frame_numbers(frames)).frames[0]

    def _failures(
        self,
        scenario: Scenario,
        codes: list[PolarCode],
        key: int,
        frames: np.ndarray,
        with_undetected: bool,
    ) -> Failed:
        failed = _failures([_chain_of(code, scenario) for code in codes], scenario, key, frames)
        return failed if with_undetected else failed._replace(undetected=0)


def _chain_of(code: PolarCode, scenario: Scenario) -> Chain | None:
    """Return the code with its decoder, or None if the decoder refuses it."""
    try:
        return Chain(code, scenario.receiver)
    except PluginError:
        name = scenario.receiver.algorithm.name
        say_once(f"The decoder {name} refuses some of the search's codes, so they are skipped.")
        return None


def _failures(
    chains: list[Chain | None], scenario: Scenario, key: int, frames: np.ndarray
) -> Failed:
    """Return what goes wrong for each chain on the rising `frames` of the noise `key`."""
    failed = [[frames[:0]] for _ in chains]
    undetected = 0
    for some, noise in _held_noise(scenario, key, frames):
        for number, chain in enumerate(chains):
            if chain is None:
                failed[number].append(some)
                continue
            rows, _, accepted = chain.failures(noise, key, np.arange(len(some)))
            failed[number].append(np.sort(some[noise.stored_frames(key, rows)]))
            if number == 0:
                undetected += int(np.sum(accepted))
    return Failed([np.concatenate(each) for each in failed], undetected)


def _held_noise(
    scenario: Scenario, key: int, frames: np.ndarray
) -> Iterator[tuple[np.ndarray, Recording]]:
    """Yield some of the frames at a time, with their noise, which is drawn once for all codes."""
    step = _BLOCKS_AT_ONCE * block_frames(scenario.length)
    for first in range(0, len(frames), step):
        some = frames[first : first + step]
        yield some, Recording(np.ascontiguousarray(_scrambled_llrs(scenario, key, some)), esn0_db=0)


def _scrambled_llrs(scenario: Scenario, key: int, frames: np.ndarray) -> np.ndarray:
    """Return the LLRs of the sent bits, as if those were all 0."""
    if not scenario.modulation:
        return zero_word_llrs(scenario.noise, scenario.length, key, frames)
    source = SymbolFrames(Shape.of(scenario), scenario.receiver, as_sent=True)
    return source.llrs_of(source.words(key, frames), scenario.noise, key)
