"""The strongest baselines in a scenario. They are kept in runs/, since they take a while."""

from collections.abc import Callable

import polar_agents as pa
import polar_gym as pg
from common import RUNS, link_of
from polar_agents.output.runs import fingerprint
from polar_gym.codes.constructions.standards import standard_code, tuned_standards
from polar_gym.codes.formats import CodeFile
from polar_gym.simulation.trials import frame_cost

RACING_SEED = 1000  # no test uses its noise
_MOST_OPERATIONS = 2e11  # of one search

Named = tuple[pg.PolarCode, str]


def race(scenario: pg.Scenario, codes: dict[pg.PolarCode, str], errors: int) -> Named:
    """Rounds on shared noise keep the best third, until the last has about so many `errors`."""
    link, left = link_of(scenario), list(codes)
    pilot = pg.simulate(
        standard_code("gaussian", scenario), **link, min_errors=40, seed=RACING_SEED
    )
    frames, seed = pilot.frames, RACING_SEED
    while len(left) > 1:
        named, seed = {str(place): code for place, code in enumerate(left)}, seed + 1
        test = pg.compare(named, **link, min_errors=None, max_frames=frames, seed=seed)
        lost = {code: test.result(name).errors for name, code in named.items()}
        left.sort(key=lost.__getitem__)
        least = lost[left[0]]
        close = [code for code in left if lost[code] <= least + 3 * (least + 2) ** 0.5]
        left, frames = close[: 1 if least >= errors else max(3, len(left) // 3)], 3 * frames
    return left[0], codes[left[0]]


def _kept(kind: str, scenario: pg.Scenario, find: Callable[[], Named]) -> Named:
    path = RUNS / "baselines" / f"{kind}-{fingerprint(scenario.to_dict())[:10]}.json"
    if not path.exists():
        code, name = find()
        code.save(path, {"name": name})
    return pg.load_code(path), CodeFile(path, None).made_by["name"]


def best_standard(scenario: pg.Scenario, errors: int = 600) -> Named:
    """Of every construction that `design` knows, each at 17 design levels."""
    return _kept("standard", scenario, lambda: race(scenario, tuned_standards(scenario), errors))


def searched(scenario: pg.Scenario, frames: int = 2_000_000, seed: int = 0) -> pg.PolarCode:
    """By `design`, with fewer frames where each is costly."""
    frames = min(frames, int(_MOST_OPERATIONS * frames / 2e6 / frame_cost(scenario)))

    def find() -> Named:
        return pa.design(**scenario.to_dict(), frames=frames, seed=seed).code, "design"

    return _kept(f"design-{frames}-{seed}", scenario, find)[0]
