"""What the sampler counts: decoding errors, by a fast way or a general one, and false alarms."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from polar_gym.abilities import Ability
from polar_gym.channel.models.base import seeded_blocks
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.codes.code import PolarCode
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding.decoder import frame_decoder
from polar_gym.decoding.modem import modem_of
from polar_gym.decoding.modem.demapper import Dimensions
from polar_gym.decoding.packed import PackedCode, pack_code
from polar_gym.simulation import trials
from polar_gym.simulation.chain import chain_for
from polar_gym.simulation.counts import CodeFailures, Counts, Failures
from polar_gym.simulation.error_kinds import check_has_kinds, kinds_of
from polar_gym.simulation.reception import block_frames, frame_numbers
from polar_gym.simulation.sampler import Experiment, Work
from polar_gym.simulation.workers import Pool

Entrants = Mapping[PolarCode, Scenario]  # all at one level, but each with a receiver of its own
_BLOCKS_FOR_THE_LIST_DECODER = 8  # in one task. Other decoders may be far slower, and get one.
_SILENT_LLRS_IN_A_BLOCK = 2**18


def decoding_errors(entrants: Entrants, key: int, with_kinds: bool = False) -> Experiment:
    """Return the experiment that sends these codes over the same noise, which `key` names.

    With `with_kinds`, it also counts wrong bits and undetected errors.
    """
    if with_kinds:
        for scenario in entrants.values():
            check_has_kinds(scenario)
    if all(_takes_zero_word(code, scenario) for code, scenario in entrants.items()):
        return _ZeroWord(entrants, key, with_kinds)
    return _RandomPayloads(entrants, key, with_kinds)


def _takes_zero_word(code: PolarCode, scenario: Scenario) -> bool:
    """The kernels send each block over noise of its own, which needs a channel without memory."""
    blocks_share_a_channel = code.segmentation and scenario.noise.is_positional
    return scenario.can(Ability.ZERO_WORD) and not blocks_share_a_channel


class _OnSharedNoise:
    """The part of an experiment that only describes it."""

    def __init__(self, entrants: Entrants, key: int, with_kinds: bool = False) -> None:
        self._entrants = dict(entrants)
        self._first = next(iter(entrants.values()))
        self._key = key
        self._with_kinds = with_kinds
        self.work = Work(decodes=len(entrants), n=self._first.n)
        self.most_frames = self._first.noise.most_frames

    def nothing_yet(self) -> Counts:
        payload_bits = self._first.payload_bits if self._with_kinds else None
        return Counts.nothing_yet(len(self._entrants), payload_bits)


class _Block(NamedTuple):
    owner: PolarCode
    code: PolarCode
    packed: PackedCode
    key: int  # of its noise


def _key_of_block(key: int, number: int) -> int:
    """The first block meets the same noise as a code of one block does."""
    return noise_key(key % 2**64, Stream.SIMULATION, number) if number else key


class _ZeroWord(_OnSharedNoise):
    """Sends the all-zero word through the compiled kernels."""

    def __init__(self, entrants: Entrants, key: int, with_kinds: bool) -> None:
        super().__init__(entrants, key, with_kinds)
        self._blocks = [
            _Block(code, block, pack_code(block), _key_of_block(key, number))
            for code in entrants
            for number, block in enumerate(code.blocks)
        ]

    def batches(self, frames: range, pool: Pool) -> Iterator[range]:
        return trials.batches(self._first, frames, pool, len(self._blocks), ramp=True)

    def failures(self, frames: range) -> Failures:
        by_code: dict[PolarCode, list[CodeFailures]] = {code: [] for code in self._entrants}
        for block, failed in zip(self._blocks, self._failed_frames(frames), strict=True):
            by_code[block.owner].append(self._described(block, failed))
        return Failures.of([CodeFailures.in_any(each) for each in by_code.values()], frames.stop)

    def _failed_frames(self, frames: range) -> list[np.ndarray]:
        # A count that ends within milliseconds should not wait for the screen to compile.
        screen = frames.stop * trials.frame_cost(self._first) > trials.TASK_OPERATIONS // 2
        has_one_receiver = all(
            each.receiver == self._first.receiver for each in self._entrants.values()
        )
        if has_one_receiver and len(self._blocks) == len(self._entrants):
            packed = [block.packed for block in self._blocks]
            return trials.failures_of_each(self._first, packed, self._key, frames, screen)
        return [
            trials.failed_frames(self._entrants[owner], packed, key, frames, screen)
            for owner, _, packed, key in self._blocks
        ]

    def _described(self, block: _Block, failed: np.ndarray) -> CodeFailures:
        """Decode the `failed` frames again to their last bit, if the kinds of error are wanted."""
        if not self._with_kinds:
            return CodeFailures(failed)
        scenario = self._entrants[block.owner]
        return CodeFailures(failed, *kinds_of(scenario, block.code, block.key, failed))


class _RandomPayloads(_OnSharedNoise):
    """Runs the whole chain of encoder, channel and decoder."""

    def batches(self, frames: range, pool: Pool) -> Iterator[range]:
        is_fast = self._first.receiver.algorithm.runs_on_list_kernel
        if is_fast and self._first.modulation:
            return trials.batches(self._first, frames, pool, len(self._entrants), ramp=True)
        blocks = _BLOCKS_FOR_THE_LIST_DECODER if is_fast else 1
        blocks *= trials.REMOTE_FACTOR if pool.remote else 1
        return _aligned(frames, blocks * block_frames(self._first.length))

    def failures(self, frames: range) -> Failures:
        by_code = [
            chain_for(code, scenario.receiver).failures(
                scenario.noise, self._key, frame_numbers(frames)
            )
            for code, scenario in self._entrants.items()
        ]
        return Failures.of(by_code, frames.stop)


class FalseAlarms(_OnSharedNoise):
    """Sends no word. A frame counts as an error if the receiver accepts one."""

    @property
    def _block(self) -> int:
        return max(1, _SILENT_LLRS_IN_A_BLOCK // max(self._first.n, self._first.length))

    def batches(self, frames: range, pool: Pool) -> Iterator[range]:
        return _aligned(frames, self._block)

    def failures(self, frames: range) -> Failures:
        numbers = frame_numbers(frames)
        by_code = []
        for code, scenario in self._entrants.items():
            llr = self._silent_llrs(code, scenario, numbers)
            _, accepted = frame_decoder(code, scenario.receiver).decode_with_crc(llr)
            by_code.append(CodeFailures(numbers[accepted]))
        return Failures.of(by_code, frames.stop)

    def _silent_llrs(self, code: PolarCode, scenario: Scenario, frames: np.ndarray) -> np.ndarray:
        ((rng, rows),) = seeded_blocks(self._key, frames, self._block)
        if code.modulation:
            nothing, modem = np.zeros((self._block, code.symbols), np.complex64), modem_of(code)
            heard = scenario.noise.received_symbols(nothing, modem.mean_energy, rng)
            return modem.demap(Dimensions.of(*heard), scenario.receiver.demaps_exactly)[rows]
        llr = scenario.noise.llrs_without_signal((self._block, code.length), rng)[rows]
        # The noise is symmetric. With the offset's signs on it, all masks meet the same frames.
        return np.where(code.offset, -llr, llr)


def _aligned(frames: range, size: int) -> Iterator[range]:
    """Split `frames` at each multiple of `size`."""
    for first in range(frames.start - frames.start % size, frames.stop, size):
        yield range(max(first, frames.start), min(first + size, frames.stop))
