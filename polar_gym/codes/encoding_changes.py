"""`EncodingChanges`: a caller's changes to which word a code gives each payload."""

from dataclasses import dataclass, replace
from typing import Any

from polar_gym.codes.code import PolarCode


@dataclass(frozen=True)
class EncodingChanges:
    """Changes to a code's encoding. Each field is as for `PolarCode`, and None changes nothing."""

    systematic: bool | None = None
    frozen_values: Any = None
    rnti: int | None = None

    def applied_to(self, code: PolarCode) -> PolarCode:
        """Return the changed code. Systematic encoding takes the place of its own mapping."""
        changes = {name: value for name, value in vars(self).items() if value is not None}
        if self.systematic:
            changes["mapping"] = None
        return replace(code, **changes) if changes else code
