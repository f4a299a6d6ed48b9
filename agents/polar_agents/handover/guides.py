"""The text that tells an implementer how to build a code's encoder and decoder."""

from importlib import resources

from polar_gym import PolarCode

# The passages that a modulation leaves as they are: the start of each, and that of what follows.
_SHARED = {
    "{Steps 1 to 3 of guide.md}\n": ("1. Start a register", "4. x starts as u"),
    "{The section Decoding of guide.md}\n": ("## Decoding", "## Test vectors"),
}


def guide_for(code: PolarCode) -> str:
    """Return the guide as Markdown. That of a modulated code borrows some rules from BPSK's."""
    plain = _text("guide.md")
    if not code.modulation:
        return plain
    guide = _text("modulated_guide.md")
    for mark, (start, end) in _SHARED.items():
        guide = guide.replace(mark, plain[plain.index(start) : plain.index(end)])
    return guide


def _text(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")
