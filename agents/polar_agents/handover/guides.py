"""The text that tells an implementer how to build a code's encoder and decoder."""

import re
from importlib import resources

from polar_agents.handover.export_request import ExportRequest

# The passages that a modulation leaves as they are: the start of each, and that of what follows.
_SHARED = {
    "{Steps 1 to 3 of guide.md}\n": ("1. Start a register", "4. x starts as u"),
    "{The section Decoding of guide.md}\n": ("## Decoding", "## Test vectors"),
}


def guide_for(request: ExportRequest) -> str:
    """Return the guide as Markdown. That of a modulated code borrows some rules from BPSK's."""
    guide = plain = _text("guide.md")
    if request.code.modulation:
        guide = _text("modulated_guide.md")
        for mark, (start, end) in _SHARED.items():
            guide = guide.replace(mark, plain[plain.index(start) : plain.index(end)])
    if additions := _additions(request):
        names = ", ".join(f"*{title}*" for title in additions)
        notice = (
            f"**This kit has further sections at the end, which change or add rules:** {names}."
        )
        title, _, rest = guide.partition("\n\n")
        guide = "\n".join([f"{title}\n", f"{notice}\n", rest, *additions.values()])
    return guide.rstrip() + "\n"


def _additions(request: ExportRequest) -> dict[str, str]:
    """Return the sections of guide_additions.md that apply to this kit, by their titles."""
    code, receiver = request.code, request.scenario.receiver
    applies = {
        "Blocks": code.segmentation,
        "Frozen values": code.frozen_values,
        "Systematic encoding": code.systematic,
        "The mapping of messages": code.mapping,
        "The confidence in integers": receiver.fixed_point and receiver.min_confidence,
        "Files for a test bench": receiver.fixed_point,
        "Debug vectors": request.debug_frames,
    }
    sections = re.split(r"^(?=## )", _text("guide_additions.md"), flags=re.MULTILINE)[1:]
    by_title = {each.partition("\n")[0].removeprefix("## "): each for each in sections}
    return {title: by_title[title].rstrip() + "\n" for title in applies if applies[title]}


def _text(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")
