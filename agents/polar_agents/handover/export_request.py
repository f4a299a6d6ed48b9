"""What `export` is asked for, once its arguments are checked."""

from dataclasses import dataclass, replace
from typing import Any

from polar_agents.output.runs import AutoFolder
from polar_gym import PolarCode, Scenario
from polar_gym.decoding.batch import BatchDecoder
from polar_gym.files import PathLike


@dataclass(frozen=True)
class ExportRequest:
    """The code and the receiver to describe, the test vectors to make, and where they go."""

    decoder: BatchDecoder  # the receiver, built for the code
    scenario: Scenario
    is_level_open: bool  # the caller gave no noise level, so the scenario's only stands in
    frames: int
    seed: int
    out: PathLike | AutoFolder
    overwrite: bool
    debug_frames: tuple[int, ...] = ()  # these only add files, and so are no part of the identity

    @property
    def code(self) -> PolarCode:
        """The code that is exported."""
        return self.decoder.code

    @property
    def has_usual_limit(self) -> bool:
        """Whether BPSK's normal approximation tells roughly where frames begin to fail."""
        return not (self.scenario.noise.is_positional or self.code.modulation)

    def at(self, level_db: float) -> "ExportRequest":
        """Return the request for test vectors at that noise level."""
        return replace(self, scenario=self.scenario.at(level_db), is_level_open=False)

    def link(self) -> dict[str, Any]:
        """Return the channel, its level and the seed, as plain data that `transmit` takes."""
        return {"channel": self.scenario.noise.record(), **self.scenario.level, "seed": self.seed}

    def identity(self) -> dict[str, Any]:
        """Return what a folder knows this run by."""
        return {
            "code": self.code.to_dict(),
            "receiver": self.scenario.receiver.to_dict(),
            "frames": self.frames,
            **self.link(),
        }
