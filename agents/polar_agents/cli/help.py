"""A command's `--help`: the few options that a newcomer needs, and then the others by topic."""

from typing import Any

from typer.core import TyperCommand

from polar_agents.cli import options as o
from polar_gym.codes.size import SIZE_OPTIONS

_FIRST, _OWN = "Start with these", "More options"
FIRST_OPTIONS = {
    "train": ("n", "k", "list_size", "ebn0", "agent", "out"),
    "design": ("length", "payload", "list_size", "ebn0", "target_fer", "max_undetected", "seconds"),
    "baseline": ("n", "k", "length", "payload", "ebn0", "out"),
    "evaluate": ("ebn0", "n", "k", "list_size", "rare", "out"),
    "inspect": ("n", "k", "max_weight"),
    "convert": ("n", "k", "format"),
    "export": ("list_size", "fixed_point", "min_confidence", "out"),
    "encode": ("bit_order",),
    "decode": ("list_size", "scale", "report"),
    "bench": ("agent", "suite", "task", "seeds", "list_tasks"),
    "train-policy": ("family", "frames", "out"),
}
_TOPICS = {
    "The code": SIZE_OPTIONS,
    "The receiver": o.RECEIVER_OPTIONS,
    "The channel": ("channel", *o.LEVEL_OPTIONS),
    "Files": (*o.FILE_OPTIONS, *(f"to_{name}" for name in o.CONVENTIONS)),
    "The run": ("seed", "workers", "scheduler", "out", "overwrite", "as_json", "help"),
}
_TOPIC_OF = {name: topic for topic, names in _TOPICS.items() for name in names}


class GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {t: [] for t in ("Arguments", _FIRST, _OWN, *_TOPICS)}
        titles = _TOPIC_OF | dict.fromkeys(FIRST_OPTIONS[str(self.name)], _FIRST)
        for each in self.get_params(ctx):
            is_argument = each.param_type_name == "argument"
            title = "Arguments" if is_argument else titles.get(str(each.name), _OWN)
            sections[title].append(each.get_help_record(ctx))
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)
