"""Settles each code at each size of a sweep, or the reason why it cannot have that size."""

import itertools
import logging
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.inputs import fixed_sources, sized_source, warn_of_idle_options
from polar_agents.evaluation.receivers import Pairing
from polar_agents.evaluation.sources import Source
from polar_agents.learners.plugins import check_can_run
from polar_agents.output.tables import printable
from polar_agents.policy.learned import find_policy
from polar_agents.sweeping.sizes import parse_sizes
from polar_gym import InputError, PluginError, PolarCode, Receiver, Scenario, checks
from polar_gym.channel.models import Channel
from polar_gym.codes.size import Size

_MOST_POINTS = 20_000
_PARTS = ("n", "crc", "precoder", "rate_matching", "interleaver", "scheme", "shaping")
# Two sizes that all standard codes can have. An error that both give is about another option.
_TRIAL_SIZES = ((32, 192), (40, 240))
logger = logging.getLogger("polar_gym")


class Place(NamedTuple):
    """One size of a sweep, at which its codes are compared."""

    payload: int
    extent: int  # the length, or the symbols if the sweep is over those


@dataclass(frozen=True)
class PointPlan:
    """One code under one receiver at one size. It has a `source` and a `scenario`, or a `gap`."""

    pairing: Pairing
    place: Place
    source: Source | None = None
    scenario: Scenario | None = None
    gap: str | None = None


class Planner:
    """Reads the `named` codes, and gives each of them every size of the sweep.

    `sizes` has the caller's payloads, lengths and symbols. Where those are None, the files and the
    objects among the codes give them. `options` has the other parts of a code.
    """

    def __init__(
        self,
        named: dict[str, Any],
        sizes: dict[str, Any],
        options: Size,
        receivers: dict[str, list[Receiver]],
        channel: Channel,
        file_options: dict[str, Any] | None,
        policy: Any,
    ) -> None:
        self._named = named
        self._receivers = receivers
        self._channel = channel
        self._policy = None if policy is None else find_policy(policy)
        self._asked = {
            name: parse_sizes(name, given) for name, given in sizes.items() if given is not None
        }
        if {"length", "symbols"} <= self._asked.keys():
            raise InputError("Got both lengths and symbols; give only one of the two.")
        # A file that leaves its size open can take it from the options only if they have one.
        lone: dict[str, Any] = {
            name: each[0] for name, each in self._asked.items() if len(each) == 1
        }
        self._reader = CodeReader(replace(options, **lone), file_options)
        self._reader.use(self._asked)
        self._fixed = fixed_sources(named, self._reader, receivers, [channel])
        self.unit = self._unit()
        self._sizes = self._sizes_by_place()
        self._overridden: dict[str, set[str]] = {}

    def points(self, pairings: Sequence[Pairing]) -> list[PointPlan]:
        """Return the plan of each pairing at each size, and say which options have no effect."""
        total = len(pairings) * len(self._sizes)
        if total > _MOST_POINTS:
            raise InputError(f"The sweep has {total:,} points; keep {_MOST_POINTS:,} at most.")
        plans = []
        for pairing in pairings:
            own = [self._point(pairing, place) for place in self._sizes]
            if all(plan.gap for plan in own):
                self._check_options(pairing)
            plans += own
        self._remark_on_options([plan.source for plan in plans if plan.source])
        return plans

    def identity(self, pairings: Sequence[Pairing]) -> dict[str, Any]:
        """Return the sizes, the options and the codes, as a folder knows its run by them."""
        options = replace(self._reader.size, payload=None, length=None, symbols=None).stated()
        codes = []
        for pairing in pairings:
            fixed = self._fixed.get(pairing.code_name)
            code = fixed.code.to_dict() if fixed else str(self._named[pairing.code_name])
            codes.append([pairing.code_name, code, pairing.receiver.to_dict()])
        identity = self._asked | {name: _plain(value) for name, value in options.items()}
        if self._policy is not None:
            identity["policy"] = self._policy.digest
        return identity | {"codes": codes}

    def _unit(self) -> str:
        """Return what the sweep holds equal between its codes: "length" or "symbols"."""
        if "length" in self._asked or ("symbols" not in self._asked and self._reader.size.n):
            return "length"
        has_modulated_code = any(source.code.modulation for source in self._fixed.values())
        return "symbols" if "symbols" in self._asked or has_modulated_code else "length"

    def _sizes_by_place(self) -> dict[Place, tuple[Size, PolarCode | None]]:
        """Return each place's size, and the code that gives what the size leaves open."""
        options = self._reader.size
        payloads: Sequence[Any] = self._asked.get("payload", [None])
        extents: Sequence[Any] = self._asked.get(self.unit, [options.n and options.mother_length()])
        codes: list[PolarCode | None] = [source.code for source in self._fixed.values()]
        if not codes and None in (*payloads, *extents):
            raise InputError(
                f"A sweep needs sizes; give {checks.option('payload')} and "
                f"{checks.option('length')}, as in 12:4:100 and 216,432, or code files."
            )
        if len(payloads) * len(extents) > _MOST_POINTS:
            raise InputError(f"The sweep has over {_MOST_POINTS:,} sizes; use fewer.")
        sizes: dict[Place, tuple[Size, PolarCode | None]] = {}
        for payload, extent, code in itertools.product(payloads, extents, codes or [None]):
            own = self._place_of(code) if code else Place(payload, extent)
            size = replace(options, payload=payload, **{self.unit: extent})
            sizes.setdefault(Place(payload or own.payload, extent or own.extent), (size, code))
        return {place: sizes[place] for place in sorted(sizes, key=lambda each: each[::-1])}

    def _place_of(self, code: PolarCode) -> Place:
        return Place(code.payload_bits, getattr(code, self.unit))

    def _point(self, pairing: Pairing, place: Place) -> PointPlan:
        try:
            source = self._source(pairing.code_name, place)
            return PointPlan(pairing, place, source, self._scenario(source, pairing.receiver))
        except PluginError:
            raise
        except InputError as error:
            return PointPlan(pairing, place, gap=str(error))

    def _source(self, name: str, place: Place) -> Source:
        if name in self._fixed:
            own = self._place_of(self._fixed[name].code)
            if own != place:
                raise InputError(
                    f"This code has one fixed size: payload {own.payload}, {self.unit} "
                    f"{own.extent}."
                )
            return self._fixed[name]
        source, used = self._standard(name, *self._sizes[place])
        self._reader.use(used)
        unused = {*self._reader.size.stated()}.intersection(_PARTS) - used
        self._overridden.setdefault(name, set()).update(unused)
        return source

    def _standard(self, name: str, size: Size, like: PolarCode | None) -> tuple[Source, set[str]]:
        (axis,) = self._channel.any_level()
        return sized_source(name, self._named[name], size, like, axis, self._channel, self._policy)

    def _scenario(self, source: Source, receiver: Receiver) -> Scenario:
        level = self._channel.any_level()
        scenario = Scenario.of(source.code, receiver=receiver, channel=self._channel, **level)
        check_can_run(scenario, source.code)
        return scenario

    def _check_options(self, pairing: Pairing) -> None:
        """Raise an error that has nothing to do with the size, so that it does not become gaps."""
        if source := self._fixed.get(pairing.code_name):
            self._channel.check_carries(source.code.modulation)
            pairing.receiver.check_fit(source.code.crc, source.code.levels)
            return
        options, like = next(iter(self._sizes.values()))
        messages = []
        for payload, length in _TRIAL_SIZES:
            size = replace(options, payload=payload, length=length, symbols=None)
            if like and "payload" not in self._asked and size.crc is None:
                size = replace(size, crc=like.crc)
            try:
                source, _ = self._standard(pairing.code_name, size, like)
                self._channel.check_carries(source.code.modulation)
                pairing.receiver.check_fit(source.code.crc, source.code.levels)
            except InputError as error:
                messages.append(str(error))
            else:
                if self.unit == "symbols" and not source.code.modulation:
                    options.sent_bits()  # refuses symbols without a modulation
                return
        if len(set(messages)) == 1:
            raise InputError(messages[0])

    def _remark_on_options(self, sources: list[Source]) -> None:
        """Say which options each 5G link overrides, and warn of those that no code follows."""
        for name, options in self._overridden.items():
            if options:
                listed = ", ".join(each for each in _PARTS if each in options)
                remark = f"{name} is defined by the 5G standard, so it ignores these: {listed}."
                logger.warning(printable(remark))
        if sources:
            warn_of_idle_options(sources, self._reader, self._receivers, self._policy)


def _plain(option: Any) -> Any:
    """Return an option as JSON can hold it. It may be a table of parities or a permutation."""
    if isinstance(option, Mapping):
        return {str(key): _plain(value) for key, value in option.items()}
    if isinstance(option, Iterable) and not isinstance(option, str):
        return [_plain(each) for each in option]
    return int(option) if isinstance(option, numbers.Integral) else str(option)
