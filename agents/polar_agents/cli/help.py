"""The layout of `--help`: commands by purpose, and a command's main options before its others."""

import inspect
from typing import Any

from typer.core import TyperCommand, TyperGroup

from polar_agents.cli import options as o
from polar_agents.cli.channel_options import CAPTURE_OPTIONS, CAPTURE_TOPIC
from polar_agents.cli.groups import groups_of

_ARGUMENTS = "Arguments"
_FIRST = "Main options"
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
EXAMPLES = {
    "train": ("", "--n 64 --k 32 --list-size 4 --ebn0 2 --agent paired"),
    "design": ("--length 200 --payload 100 --target-fer 1e-3",),
    "sequence": ("--length 48,64 --payload 12:40 --crc CRC6 --seconds 20",),
    "baseline": ("5g --n 128 --k 64 --ebn0 3 --out nr",),
    "evaluate": ("5g gaussian --n 128 --k 64 --ebn0 1:0.5:4",),
    "sweep": ("5g-uplink learned --payload 20,40,60 --length 108 --crc CRC11",),
    "inspect": ("5g --n 128 --k 64",),
    "convert": ("nr/code.json mask.csv --one-means frozen",),
    "export": ("5g-uplink --payload 32 --length 108 --out kit",),
    "encode": ("nr/code.json payloads.txt codewords.txt",),
    "decode": ("nr/code.json llrs.txt decoded.txt",),
    "bench": ("--suite hidden", "--agent my_agent.py:MyAgent,sarsa --task 16-sc --out first"),
    "report": ("first --label sarsa=SARSA",),
    "train-policy": ("--family my_scenarios.json --start learned --frames 1e6",),
}
_COMMANDS_BY_PURPOSE = {
    "Commands for reinforcement learning": ("train", "bench", "report", "train-policy"),
    "Commands that make codes": ("design", "baseline", "sequence"),
    "Commands that measure codes": ("evaluate", "sweep", "inspect"),
    "Commands that put a code to use": ("convert", "export", "encode", "decode"),
}
COMMANDS = tuple(name for names in _COMMANDS_BY_PURPOSE.values() for name in names)


class CommandsByPurpose(TyperGroup):
    """The program itself, whose help lists its commands in sections."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, names in _COMMANDS_BY_PURPOSE.items():
            with formatter.section(title):
                formatter.write_dl([(name, self.commands[name].short_help) for name in names])


class GroupedHelp(TyperCommand):
    """A command whose help gives examples, and then lists its options in sections."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Examples"):
            for arguments in EXAMPLES[str(self.name)]:
                formatter.write(f"  polar-maze {self.name} {arguments}".rstrip() + "\n")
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
