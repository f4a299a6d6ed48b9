"""Settles the receivers under which `evaluate` measures each code."""

import functools
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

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
