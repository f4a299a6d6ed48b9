"""A command's `--help`: the few options that a newcomer needs, and then the others by topic."""

import inspect
from typing import Any

from typer.core import TyperCommand

from polar_agents.cli import options as o
from polar_agents.cli.channel_options import CAPTURE_OPTIONS, CAPTURE_TOPIC
from polar_agents.cli.groups import groups_of

_ARGUMENTS = "Arguments"
_FIRST = "Start with these"
_OWN = "More options"
_SECTIONS = (
    _ARGUMENTS,
    _FIRST,
    _OWN,
    o.CODE_TOPIC,
    o.RECEIVER_TOPIC,
    o.CHANNEL_TOPIC,
    CAPTURE_TOPIC,
    o.FILES_TOPIC,
    o.RUN_TOPIC,
)
_ABOUT_THE_RUN = ("seed", "out", "overwrite", "as_json", "help")  # even outside a group
FIRST_OPTIONS = {
    "train": ("n", "k", "list_size", "ebn0", "agent", "out"),
    "design": ("length", "payload", "list_size", "ebn0", "target_fer", "max_undetected", "seconds"),
    "sequence": ("payload", "length", "crc", "precoder", "list_size", "seconds", "out"),
    "baseline": ("n", "k", "length", "payload", "ebn0", "out"),
    "evaluate": ("ebn0", "n", "k", "list_size", "rare", "out"),
    "sweep": ("payload", "length", "modulation", "list_size", "target_fer", "out"),
    "inspect": ("n", "k", "max_weight"),
    "convert": ("n", "k", "format"),
    "export": ("list_size", "fixed_point", "min_confidence", "out"),
    "encode": ("bit_order",),
    "decode": ("list_size", "esn0", "scale", "report"),
    "bench": ("agent", "suite", "task", "seeds", "list_tasks"),
    "report": ("agent", "label", "out"),
    "train-policy": ("family", "frames", "out"),
}


class GroupedHelp(TyperCommand):
    """A command whose help lists its options in sections."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        titles = self._section_titles()
        sections: dict[str, list[Any]] = {title: [] for title in _SECTIONS}
        for each in self.get_params(ctx):
            is_argument = each.param_type_name == "argument"
            title = _ARGUMENTS if is_argument else titles.get(str(each.name), _OWN)
            sections[title].append(each.get_help_record(ctx))
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def _section_titles(self) -> dict[str, str]:
        """Return the section of each option that is not simply the command's own."""
        assert self.callback
        groups = groups_of(inspect.unwrap(self.callback)).values()
        titles = {name: group.topic for group in groups for name in group.names()}
        if o.ChannelOptions in groups:
            titles |= dict.fromkeys(CAPTURE_OPTIONS, CAPTURE_TOPIC)
        titles |= dict.fromkeys(_ABOUT_THE_RUN, o.RUN_TOPIC)
        return titles | dict.fromkeys(FIRST_OPTIONS[str(self.name)], _FIRST)
