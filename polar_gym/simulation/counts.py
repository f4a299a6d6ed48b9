"""The failures of a batch of frames, and their running totals, for one code or several."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from typing import NamedTuple

import numpy as np

from polar_gym.simulation.error_kinds import ErrorRates
from polar_gym.simulation.intervals import FerResult


class CodeFailures(NamedTuple):
    """The frames on which one code failed. The kinds of error are 0 unless they were asked for."""

    frames: np.ndarray  # their numbers, rising
    wrong_bits: np.ndarray | int = 0  # of each one's payload
    is_undetected: np.ndarray | bool = False  # whether the receiver accepted the wrong word

    @classmethod
    def in_any(cls, blocks: Sequence["CodeFailures"]) -> "CodeFailures":
        """Return the failures of whole frames. One that has a rejected block is detected."""
        table = Failures.of(blocks, end=0)
        is_rejected = (table.failed & ~table.is_undetected).any(axis=1)
        return cls(table.frames, table.wrong_bits.sum(axis=1), ~is_rejected)


class Failures(NamedTuple):
    """The frames of a batch on which any code failed. Each table is [frame][code]."""

    frames: np.ndarray
    failed: np.ndarray
    wrong_bits: np.ndarray
    is_undetected: np.ndarray
    end: int  # the number of the first frame after the batch

    @classmethod
    def of(cls, by_code: Sequence[CodeFailures], end: int) -> "Failures":
        """Line up each code's failures by frame."""
        frames = np.unique(np.concatenate([each.frames for each in by_code]))
        shape = len(frames), len(by_code)
        failed = np.zeros(shape, np.bool_)
        wrong_bits = np.zeros(shape, np.int64)
        is_undetected = np.zeros(shape, np.bool_)
        for column, each in enumerate(by_code):
            rows = np.searchsorted(frames, each.frames)
            failed[rows, column] = True
            wrong_bits[rows, column] = each.wrong_bits
            is_undetected[rows, column] = each.is_undetected
        return cls(frames, failed, wrong_bits, is_undetected, end)

    def first(self, count: int) -> "Failures":
        """Return the batch as if it had ended with the `count`-th of these frames."""
        return Failures(
            self.frames[:count],
            self.failed[:count],
            self.wrong_bits[:count],
            self.is_undetected[:count],
            end=int(self.frames[count - 1]) + 1,
        )


@dataclass(frozen=True)
class Counts:
    """The errors of some codes on the same `frames`. Each array has an entry for each code."""

    frames: int
    shared_errors: np.ndarray  # [i][j]: the frames on which codes i and j both failed
    bit_errors: np.ndarray
    squared_bit_errors: np.ndarray
    undetected_errors: np.ndarray
    payload_bits: int | None  # None if the kinds of error are not counted

    @classmethod
    def nothing_yet(cls, codes: int, payload_bits: int | None = None) -> "Counts":
        zeros = np.zeros(codes, np.int64)
        return cls(0, np.diag(zeros), zeros, zeros, zeros, payload_bits)

    @property
    def errors_by_code(self) -> np.ndarray:
        return self.shared_errors.diagonal()

    @property
    def errors(self) -> int:
        """The errors of the code that has the fewest, which is the one that a count waits for."""
        return int(self.errors_by_code.min())

    def plus(self, failures: Failures) -> "Counts":
        """Return the counts after the next batch."""
        failed = failures.failed.astype(np.int64)
        return replace(
            self,
            frames=failures.end,
            shared_errors=self.shared_errors + failed.T @ failed,
            bit_errors=self.bit_errors + failures.wrong_bits.sum(axis=0),
            squared_bit_errors=self.squared_bit_errors + (failures.wrong_bits**2).sum(axis=0),
            undetected_errors=self.undetected_errors + failures.is_undetected.sum(axis=0),
        )

    def result(self) -> FerResult:
        """Return the counts of a lone code: an `ErrorRates` if the kinds of error were counted."""
        if self.payload_bits is None:
            return FerResult(self.shared_errors.item(), self.frames)
        return ErrorRates(
            self.shared_errors.item(),
            self.frames,
            self.payload_bits,
            self.bit_errors.item(),
            self.squared_bit_errors.item(),
            self.undetected_errors.item(),
        )

    def record(self) -> list[int]:
        """Return the counts of a lone code as a checkpoint stores them."""
        return list(astuple(self.result()))

    def restored(self, record: list[int]) -> "Counts":
        """Return the counts that gave that `record`."""
        errors, frames, *kinds = record
        counts = replace(self, frames=frames, shared_errors=np.array([[errors]]))
        if not kinds:
            return counts
        _, bits, squared_bits, undetected = np.array(kinds)[:, None]
        return replace(
            counts, bit_errors=bits, squared_bit_errors=squared_bits, undetected_errors=undetected
        )
