"""Settles the receivers under which each code is measured."""

import functools
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from polar_agents.evaluation.made_for import folder_receiver, with_decoder_given_again
from polar_agents.evaluation.sources import names_a_standard
from polar_gym import InputError, Receiver, checks

_MOST_RECEIVERS = 256


def receivers_by_code(
    named: dict[str, Any], receiver: Any, list_size: Any, decoder: Any
) -> dict[str, list[Receiver]]:
    """Return the receivers for each named code.

    A run's folder has its own. The other codes are measured under those of all the folders, so
    that each folder's code can be compared with them fairly.
    """
    designed = {
        name: folder_receiver(item) for name, item in named.items() if not names_a_standard(item)
    }
    own = {
        name: _parse_receivers(receiver, list_size, decoder, each)
        for name, each in designed.items()
        if each
    }
    if own:
        shared = list(dict.fromkeys(each for receivers in own.values() for each in receivers))
    else:
        shared = _parse_receivers(receiver, list_size, decoder)
    return {name: own.get(name, shared) for name in named}


class Pairing(NamedTuple):
    """A code under one receiver, which makes one curve."""

    name: str  # the code's, with what sets this receiver apart from the others
    code_name: str
    receiver: Receiver
    baseline: str  # the name of the pairing that its gain is over


def pair_with_receivers(
    receivers: dict[str, list[Receiver]], baseline: str
) -> tuple[str, list[Pairing]]:
    """Return the baseline's checked name, and each code under each of its `receivers`.

    A code that is the baseline serves under each receiver that it has, and otherwise with its first
    curve. A lone code is compared with its own first curve.
    """
    everyones = [each for own in receivers.values() for each in own]
    varied = [name for name in vars(everyones[0]) if len({vars(r)[name] for r in everyones}) > 1]

    def title(code_name: str, receiver: Receiver) -> str:
        has_list = receiver.algorithm.runs_on_list_kernel or receiver.list_size > 1
        named = [name for name in varied if has_list or name != "list_size"]
        return ", ".join([code_name, *map(receiver.phrase, named)])

    curves = {
        title(code_name, receiver): (code_name, receiver)
        for code_name, own in receivers.items()
        for receiver in own
    }
    if len(curves) < len(everyones):
        raise InputError("Two curves would have one name; rename a code, or a decoder's class.")
    chosen = checks.choice("baseline", baseline, dict.fromkeys([*receivers, *curves]))
    if chosen in receivers and len(receivers) == 1:
        chosen = next(iter(curves))

    def baseline_under(receiver: Receiver) -> str:
        if chosen in curves:
            return chosen
        return title(chosen, receiver if receiver in receivers[chosen] else receivers[chosen][0])

    return chosen, [
        Pairing(name, code_name, receiver, baseline_under(receiver))
        for name, (code_name, receiver) in curves.items()
    ]


def _parse_receivers(
    receiver: Any, list_size: Any, decoder: Any, designed: Receiver | None = None
) -> list[Receiver]:
    """Return each of one or several receivers, at each of one or several list sizes.

    What the arguments leave open is as in the `designed` receiver.
    """
    sizes = _list_sizes(list_size)
    if designed:
        designed = with_decoder_given_again(designed, decoder)
    if isinstance(receiver, Mapping):
        receivers = [receiver]
    else:
        receivers = checks.one_or_many("receiver", receiver, _MOST_RECEIVERS)
    if not receivers:
        raise InputError("receiver is empty; give at least one, or None.")
    settle = functools.partial(Receiver.of, decoder=decoder, fallback=designed)
    if len(sizes) > 1:  # they replace a receiver's own, which could agree with one at most
        found = [replace(settle(each), list_size=size) for each in receivers for size in sizes]
    else:
        found = [settle(each, list_size=sizes[0]) for each in receivers]
    return list(dict.fromkeys(found))


def _list_sizes(list_size: Any) -> list[Any]:
    """Return the entries of a number, a list or text such as "1,8,32". `Receiver` checks each."""
    sizes = list_size
    if isinstance(list_size, str):
        parts = list_size.split(",")
        sizes = [int(part) if re.fullmatch(r" *[0-9]{1,9} *", part) else part for part in parts]
    return checks.one_or_many("list_size", sizes, checks.MAX_LIST_SIZE) or [list_size]
