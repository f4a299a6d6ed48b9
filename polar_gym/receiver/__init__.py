"""`Receiver`: a decoder with its list size, its arithmetic and its threshold, all checked."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from polar_gym import checks
from polar_gym.abilities import Ability, HasAbilities
from polar_gym.checks import InputError, option, shown
from polar_gym.receiver.decoders import Decoder, Genie, Scl, decoder_of
from polar_gym.receiver.fixed_point import FixedPoint

SHORTHAND = ("list_size", "decoder")  # arguments that stand for these properties of a receiver
_PHRASES = {  # for each property: if it is set, and if not
    "list_size": ("L = {}", ""),
    "decoder": ("{}", ""),
    "fixed_point": ("fixed point {}", "float"),
    "min_confidence": ("confidence ≥ {}", "no threshold"),
    "demapper": ("{} demapping", "max-log demapping"),
}
MAX_LOG, EXACT = DEMAPPERS = ("max-log", "exact")


@dataclass(frozen=True, init=False)
class Receiver(HasAbilities):
    """The settings of a decoder, which are its algorithm, list size, arithmetic and threshold.

    Every function that takes `list_size` also takes a `receiver`, as this class or as a dict of its
    arguments. See docs/reference/receivers.md.

    Args:
        list_size: The number of candidates that the decoder keeps, from 1 to 256, and 8 by default.
            A list of 1 is plain successive cancellation (SC).
        decoder: "scl" outputs the most likely candidate, among those that pass the CRC if any does.
            "adaptive" tries ever longer lists, the `list_sizes`, until it accepts the frame.
            "genie" succeeds if the sent codeword is anywhere in the final list. "bp" or
            "bp:ITERATIONS" is `BeliefPropagation`, and "ensemble" is an `AutomorphismEnsemble` of
            `list_size` decoders. You may also give your own class.
        fixed_point: A `FixedPoint` to decode with integers as hardware does, or None for float32.
        min_confidence: Frames whose confidence is below this are rejected, and count as errors. The
            confidence is the decoder's estimate of the chance that its output is right.
        demapper: How the symbols of a modulation become LLRs. It is "max-log", the default, or
            "exact".

    >>> pg.Receiver(32, "adaptive").list_sizes
    (1, 2, 8, 32)
    """

    list_size: int
    decoder: str | Decoder  # its name, if that says all
    fixed_point: FixedPoint | None
    min_confidence: float | None
    demapper: str | None  # None for the default

    def __init__(
        self,
        list_size: int | None = None,
        decoder: Any = "scl",
        fixed_point: Any = None,
        min_confidence: float | None = None,
        demapper: str | None = None,
    ) -> None:
        if demapper is not None:
            demapper = checks.choice("demapper", demapper, DEMAPPERS)
        threshold = min_confidence
        if threshold is not None:
            threshold = checks.number("min_confidence", threshold, 0, 1)
        if list_size is not None:
            list_size = checks.list_size(list_size)
        algorithm = decoder_of(decoder)
        vars(self).update(
            list_size=algorithm.settled_list_size(list_size),
            decoder=algorithm.argument,
            fixed_point=FixedPoint.of(fixed_point),
            min_confidence=threshold or None,  # 0 rejects nothing
            demapper=None if demapper == MAX_LOG else demapper,
        )
        if (self.fixed_point or threshold) and not algorithm.runs_on_list_kernel:
            name = "fixed_point" if self.fixed_point else "min_confidence"
            raise InputError(
                f"{option(name)} works only with the built-in list decoder, so {algorithm.name} "
                "cannot take it; leave it out, or use the decoder scl."
            )
        if threshold == 1:
            raise InputError(
                "min_confidence is 1, which rejects nearly all frames; use 0.99 or another value "
                "below 1."
            )
        if threshold and self.algorithm.has_genie:
            raise InputError(
                "The genie decoder only checks whether the sent codeword is in its list, so it has "
                f"no confidence; with {option('min_confidence')}, use the decoder scl."
            )

    @classmethod
    def of(
        cls,
        receiver: Any = None,
        *,
        fallback: "Receiver | None" = None,
        shorthand_wins: bool = False,
        **shorthand: Any,
    ) -> "Receiver":
        """Settle a caller's `receiver`, and the `list_size` and `decoder` beside it, into one.

        Args:
            receiver: A `Receiver`, a dict with some of its arguments, or None.
            fallback: Gives what the caller leaves open, in place of this class's defaults.
            shorthand_wins: The shorthand replaces the receiver's values. Otherwise they must agree.
            **shorthand: Such as `list_size`. None means that it was not given.
        """
        stated = _stated_properties(receiver)
        for name, value in shorthand.items():
            if value is None:
                continue
            if shorthand_wins or name not in stated:
                stated[name] = value
            elif cls(**{name: stated[name]}) != cls(**{name: value}):
                raise InputError(
                    f"{name} is {shown(value)}, but the receiver's is {shown(stated[name])}; give "
                    "it once."
                )
        if fallback is None or _is_another_kind(stated.get("decoder"), fallback):
            return cls(**stated)
        return replace(fallback, **stated)

    def checked_on(self, some_code: Callable[[], Any]) -> "Receiver":
        """Return the receiver once a user's decoder has been tried on the code that this gives."""
        checked = self.algorithm.checked_on(some_code, self.list_size)
        return self if checked is self.algorithm else replace(self, decoder=checked)

    @property
    def algorithm(self) -> Decoder:
        """The object behind the name in `decoder`, which says what that decoder can do."""
        return decoder_of(self.decoder)

    def obstacle(self, ability: Ability) -> str | None:
        if ability is Ability.SCREEN and (self.fixed_point or self.min_confidence):
            return "In fixed point or with a min_confidence, no frame is sure to decode."
        return self.algorithm.obstacle(ability)

    @property
    def list_sizes(self) -> tuple[int, ...]:
        """The lists that it may try on a frame, in order."""
        return self.algorithm.list_sizes(self.list_size)

    @property
    def is_genie(self) -> bool:
        """Whether a genie chooses the word. A list of one leaves it no choice, and is SC."""
        return self.algorithm.has_genie and self.list_size > 1

    @property
    def demaps_exactly(self) -> bool:
        """Whether it sums the probabilities of points, where max-log takes the largest."""
        return self.demapper == EXACT

    @property
    def chooses_a_word(self) -> bool:
        """Whether it picks one of several paths by itself, so that a CRC could help it."""
        return not self.algorithm.has_genie and self.list_size > 1

    def detects_errors(self, crc: str | None) -> bool:
        """Return whether it can reject a word of a code with that CRC."""
        return not self.is_genie and bool(crc or self.min_confidence)

    @property
    def needs_crc(self) -> bool:
        """Whether it must reject words to work, and has no threshold to do that by."""
        return self.algorithm.retries and not self.min_confidence

    def check_fit(self, crc: str | None, levels: int = 1) -> None:
        """Refuse a code with that CRC and so many levels if this receiver cannot decode it."""
        if levels > 1 and not self.algorithm.runs_on_list_kernel:
            raise InputError(
                "A multilevel code's LLRs depend on the decisions in its lower levels, which "
                f"{self.algorithm.name} cannot follow; use the decoder scl, or the scheme bicm."
            )
        if self.needs_crc and not crc:
            raise InputError(
                "The adaptive decoder grows its list when it rejects a frame, and without a CRC it "
                f"rejects none; give {option('crc')} or {option('min_confidence')}, or use scl."
            )

    def with_genie(self) -> "Receiver":
        """Return the receiver that fails only where this one's list loses the sent word."""
        return replace(self, decoder=Genie.name, min_confidence=None)

    def without_genie(self) -> "Receiver":
        """Return the nearest receiver that can decode real frames, whose word nobody knows."""
        return replace(self, decoder=Scl.name) if self.algorithm.has_genie else self

    def without_retries(self) -> "Receiver":
        """Return the receiver that uses this one's longest list at once."""
        return replace(self, decoder=Scl.name) if self.algorithm.retries else self

    def name(self, crc: str | None = None) -> str:
        """Return its name in titles, for a code with that CRC."""
        return ", ".join([self.algorithm.title(self.list_size, bool(crc)), *self.extras()])

    def phrase(self, name: str) -> str:
        """Return one property in words."""
        value = getattr(self, name)
        if_set, if_not = _PHRASES[name]
        return if_not if value is None else if_set.format(value)

    def extras(self) -> list[str]:
        """Return the phrases of the properties that are set, other than the shorthand."""
        return [self.phrase(name) for name in self.to_dict() if name not in SHORTHAND]

    def to_dict(self) -> dict[str, Any]:
        """Return the arguments that are set, as plain data."""
        entries = vars(self) | {"decoder": self.algorithm.record()}
        entries["fixed_point"] = self.fixed_point and asdict(self.fixed_point)
        return {name: value for name, value in entries.items() if value is not None}

    def arguments(self) -> dict[str, Any]:
        """Return the shorthand as keyword arguments, with a `receiver` if there is more to say."""
        rest = self.to_dict()
        shorthand = {name: rest.pop(name) for name in SHORTHAND}
        return shorthand | {"receiver": rest} if rest else shorthand


def _is_another_kind(decoder: Any, fallback: Receiver) -> bool:
    """Return whether the fallback's list size and arithmetic say nothing of a stated `decoder`."""
    if decoder is None or decoder_of(decoder).name == fallback.algorithm.name:
        return False
    return not (decoder_of(decoder).runs_on_list_kernel and fallback.algorithm.runs_on_list_kernel)


def _stated_properties(receiver: Any) -> dict[str, Any]:
    """Return the properties that a caller's `receiver` argument gives."""
    if receiver is None:
        return {}
    if isinstance(receiver, Receiver):
        return dict(vars(receiver))
    if not isinstance(receiver, Mapping):
        raise InputError(f"receiver is {shown(receiver)}; use a Receiver, or its dict.")
    for name in receiver:
        checks.keyword("A key of receiver", name, [field.name for field in fields(Receiver)])
    return dict(receiver)
