"""Decoders that are classes with the shape of `ListDecoder`: the user's own, and two of ours."""

import functools
import inspect
import math
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from polar_gym import checks
from polar_gym.abilities import Ability
from polar_gym.checks import InputError, option, shown
from polar_gym.receiver.decoders.base import Decoder
from polar_gym.user_code import Record, UserCode
from polar_gym.user_code.digests import digest_of_array

_TRIAL_FRAMES = 12  # without noise, and as many with it
_CLEAR_LLR = 8.0
_CONTRACT = "decode(llr) returns the payloads' bits, without the CRC"


@dataclass(frozen=True)
class Plugin(Decoder):
    """Builds `kind(code)` for each code, with `list_size` too if the class takes that."""

    kind: UserCode
    abilities = Ability.MAZE

    def __post_init__(self) -> None:
        vars(self)["name"] = self.kind.name

    def __str__(self) -> str:
        return self.name

    @property
    def argument(self) -> "str | Decoder":
        return self

    def record(self) -> str | dict[str, Any]:
        return Record(self.kind.entries(), self)

    @functools.cached_property
    def _list_parameter(self) -> inspect.Parameter | None:
        try:
            return inspect.signature(self.kind.target).parameters.get("list_size")  # type: ignore[arg-type]
        except (TypeError, ValueError):  # it is only named, or was written in C
            return None

    def settled_list_size(self, given: int | None) -> int:
        if self._list_parameter and given is None:
            own = self._list_parameter.default
            return (
                checks.list_size(own) if isinstance(own, int) else super().settled_list_size(None)
            )
        if self._list_parameter or self.kind.target is None:
            return given or 1
        if given not in (None, 1):
            checks.warn(f"{option('list_size')} has no effect on {self.name}, which takes none.")
        return 1

    def title(self, list_size: int, has_crc: bool) -> str:
        return f"{self.name}-{list_size}" if list_size > 1 else self.name

    def build(self, code: Any, receiver: Any) -> "BlockwiseDecoder":
        layout = code.block_layout
        decoders = [self._built(block.code, receiver.list_size) for block in layout]
        return BlockwiseDecoder(decoders, [block.sent for block in layout])

    def _built(self, code: Any, list_size: int) -> "CheckedDecoder":
        options = {"list_size": list_size} if self._list_parameter else {}
        return CheckedDecoder(self.kind, self.kind(code, **options), code.payload_bits)

    def checked_on(self, some_code: Callable[[], Any], list_size: int) -> Self:
        """Try the class on a few frames, unless that was done before."""
        if not self.kind.needs_trial:
            return self
        code = some_code().blocks[-1]
        decoder = self._built(code, list_size)
        rng = np.random.default_rng(0)
        payloads = rng.integers(0, 2, (_TRIAL_FRAMES, code.payload_bits), np.uint8)
        symbols = 1 - 2 * code.encode(payloads).astype(np.float32)
        self._check_decodes(decoder, _CLEAR_LLR * symbols, payloads)

        sigma = 1 / math.sqrt(4**code.rate - 1)  # at capacity, so that any change shows
        noisy = (symbols + sigma * rng.standard_normal(symbols.shape, np.float32)) * 2 / sigma**2
        outputs = np.column_stack(decoder.decode_with_crc(noisy))
        again = np.column_stack(self._built(code, list_size).decode_with_crc(noisy))
        if not np.array_equal(outputs, again):
            raise self.kind.fault(
                "gave different payloads for the same LLRs, so no seed would repeat a result. Give "
                "its random numbers a fixed seed."
            )
        return replace(self, kind=self.kind.after_trial(digest_of_array(outputs)))

    def _check_decodes(self, decoder: "CheckedDecoder", llr: np.ndarray, sent: np.ndarray) -> None:
        """Refuse a decoder that fails on most frames that have no noise."""

        def decodes_most(frames: np.ndarray) -> bool:
            decoded, _ = decoder.decode_with_crc(frames)
            return bool((decoded == sent).all(axis=1).mean() > 1 / 2)

        if decodes_most(llr):
            return
        if decodes_most(-llr):
            raise self.kind.fault(
                "takes LLRs of the wrong sign. It gets log p(0)/p(1), which is positive for a 0, "
                "so let it negate them."
            )
        raise self.kind.fault(
            "fails on frames without noise. It gets the LLRs of code.encode(payloads), which "
            "code.mother_llrs puts in the mother code's order, and must return those payloads. "
            "code.payloads_of finds them among its decisions."
        )


@dataclass(frozen=True)
class CheckedDecoder:
    """A plug-in's decoder for one code, whose every answer is checked."""

    kind: UserCode
    instance: Any
    payload_bits: int

    def decode_with_crc(self, llr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the payloads, and which are accepted: all, unless the decoder says otherwise."""
        given = llr.copy()
        if hasattr(self.instance, "decode_with_crc"):
            answer = self.kind.run(self.instance.decode_with_crc, given)
        elif hasattr(self.instance, "decode"):
            answer = self.kind.run(self.instance.decode, given), np.ones(len(llr), np.bool_)
        else:
            raise self.kind.fault(f"has no method decode; {_CONTRACT}.")
        if not np.array_equal(given, llr):
            raise self.kind.fault("changes its input; let it work on llr.copy().")
        if not (isinstance(answer, tuple | list) and len(answer) == 2):
            raise self.kind.fault(
                f"returned {shown(answer)} from decode_with_crc; return the payloads, and whether "
                "each is accepted."
            )
        payloads = self._bits("payloads", answer[0], (len(llr), self.payload_bits))
        return payloads, self._bits("verdicts", answer[1], (len(llr),)).view(np.bool_)

    def _bits(self, what: str, returned: Any, shape: tuple[int, ...]) -> np.ndarray:
        bits = self.kind.run(np.asarray, returned)
        if bits.shape != shape:
            got = f"{what} of the shape {bits.shape}" if bits.ndim else shown(returned)
            raise self.kind.fault(
                f"returned {got}, where the shape {shape} is expected; {_CONTRACT}."
            )
        if (stray := bits[(bits != 0) & (bits != 1)]).size:
            raise self.kind.fault(f"returned {shown(stray[0])} among its {what}; use only 0 and 1.")
        return bits.astype(np.uint8)


@dataclass(frozen=True)
class BlockwiseDecoder:
    """A plug-in's decoder for each block of a frame, so that it never meets a segmentation."""

    blocks: list[CheckedDecoder]
    columns: list[slice]  # of a frame's LLRs

    @property
    def gives_verdicts(self) -> bool:
        return hasattr(self.blocks[0].instance, "decode_with_crc")

    def decode_with_crc(self, llr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the payloads, and the frames whose blocks are all accepted."""
        pairs = zip(self.blocks, self.columns, strict=True)
        payloads, accepted = zip(
            *(each.decode_with_crc(llr[:, at]) for each, at in pairs), strict=True
        )
        return np.hstack(payloads), np.all(accepted, axis=0)


@dataclass(frozen=True)
class Shipped(Plugin):
    """One of our own plug-ins. Unlike a user's, it has a name that a stored file can give."""

    short_title: str = ""

    @property
    def argument(self) -> str:
        return self.name

    def record(self) -> str:
        return self.name

    def checked_on(self, some_code: Callable[[], Any], list_size: int) -> Self:
        """Let the class refuse a precoder now, and not in the middle of a run."""
        code = some_code().blocks[-1]
        if code.precoder:
            self._built(code, list_size)
        return self

    def title(self, list_size: int, has_crc: bool) -> str:
        return f"{self.short_title}-{list_size}" if self._list_parameter else self.short_title


# These are named and not imported, since they stand above the package as a user's class would.
_BELIEF_PROPAGATION = "polar_gym.plugins.belief_propagation:BeliefPropagation"
_ENSEMBLE = "polar_gym.plugins.ensemble:AutomorphismEnsemble"
SHIPPED = {"bp": _BELIEF_PROPAGATION, "ensemble": _ENSEMBLE}
_MOST_ITERATIONS = 10_000


@functools.cache
def shipped_decoder(name: str) -> Shipped:
    """Return the decoder "ensemble", "bp", or "bp:ITERATIONS"."""
    family, has_number, number = name.partition(":")
    kind = pkgutil.resolve_name(SHIPPED[family])
    if SHIPPED[family] == _ENSEMBLE:
        if has_number:
            raise InputError(f"decoder is {shown(name)}; give its size as {option('list_size')}.")
        title = "AE-SC"
    else:
        iterations = inspect.signature(kind).parameters["iterations"].default
        if has_number:
            given = int(number) if number.isdecimal() else number
            iterations = checks.integer("The iterations of bp", given, 1, _MOST_ITERATIONS)
        kind = functools.partial(kind, iterations=iterations)
        title = f"BP-{iterations}"
    return Shipped(UserCode("decoder", name, definition="", target=kind, behaviour=""), title)
