"""What `design` gains on channels whose positions differ, and under belief propagation.

The budgets are in frames, so the figures do not depend on the machine. Each returned code is
measured again beside its baselines, on noise that had no say in choosing it.
"""

from typing import Any, NamedTuple

import numpy as np

import polar_agents as pa
import polar_gym as pg
from common import RUNS, link_of, report, run_parts
from polar_agents.output.tables import table
from polar_agents.search.trial import BEST_STANDARD, NO_INTERLEAVER, RANDOM_INTERLEAVER, UPLINK

DESIGNED = "designed"
FRESH_SEED = 100
PROFILE_ERRORS = 1500
BP_ERRORS = 4000


class Case(NamedTuple):
    """A link with CRC11, a list of 8 and half as many payload bits as sent ones."""

    length: int
    taps: int | None  # of a multipath profile, or None for four fading blocks
    seed: int  # of those taps
    ebn0_db: float  # at which 5G's code has a FER of roughly 0.01
    frames: int  # the budget of the design


CASES = [
    Case(128, taps=3, seed=1, ebn0_db=4.25, frames=4_000_000),
    Case(128, taps=6, seed=2, ebn0_db=4.0, frames=4_000_000),
    Case(256, taps=4, seed=3, ebn0_db=3.5, frames=3_000_000),
    Case(256, taps=8, seed=4, ebn0_db=4.75, frames=3_000_000),
    Case(512, taps=5, seed=5, ebn0_db=4.75, frames=5_000_000),
    Case(256, taps=None, seed=0, ebn0_db=10.5, frames=3_000_000),
]
# n, k, Eb/N0 and the budget
BP_CASES = [(128, 64, 3.5, 10_000_000), (256, 128, 3.0, 8_000_000)]


def multipath(length: int, taps: int, seed: int) -> pg.Profile:
    """Return the subcarriers' gains for so many random taps, with a mean power of 1."""
    rng = np.random.default_rng(seed)
    gains = np.abs(np.fft.fft(rng.normal(size=taps) + 1j * rng.normal(size=taps), length))
    return pg.Profile(gains / np.sqrt(np.mean(gains**2)))


def channels() -> None:
    """Design for each case, and compare with 5G's code and with the standard constructions."""
    baselines = [UPLINK, RANDOM_INTERLEAVER, NO_INTERLEAVER, BEST_STANDARD]
    rows = []
    for number, case in enumerate(CASES):
        channel = multipath(case.length, case.taps, case.seed) if case.taps else pg.BlockFading(4)
        result = _design(
            f"channel-{number}",
            length=case.length,
            payload=case.length // 2,
            crc="CRC11",
            list_size=8,
            channel=channel,
            ebn0_db=case.ebn0_db,
            frames=case.frames,
        )
        test = _measured_again(result, baselines, PROFILE_ERRORS)
        name = f"{case.taps} taps" if case.taps else "4 fading blocks"
        link = f"{result.scenario.size_name}, {name}, {case.ebn0_db:g} dB"
        ratios = [test.ratio(DESIGNED, baseline) for baseline in baselines]
        rows.append([link, f"{case.frames:,}", test.result(DESIGNED).estimate, *ratios])
        print(*rows[-1], flush=True)
    header = ["link", "budget", "FER", *(f"/ {baseline}" for baseline in baselines)]
    report("own-link-channels", table(header, rows))


def belief_propagation() -> None:
    """Design a code for 20 iterations of belief propagation, and test it beside standard ones."""
    baselines = ["5g", BEST_STANDARD]
    rows = []
    for n, k, ebn0_db, frames in BP_CASES:
        result = _design(f"bp-{n}", n=n, k=k, decoder="bp", ebn0_db=ebn0_db, frames=frames)
        test = _measured_again(result, baselines, BP_ERRORS)
        ratios = [test.ratio(DESIGNED, baseline) for baseline in baselines]
        fer = test.result(DESIGNED).estimate
        rows.append([result.scenario, f"{frames:,}", fer, *ratios, result.standard_name])
        print(*rows[-1], flush=True)
    header = ["link", "budget", "FER", "/ 5G construction", "/ best standard", "best standard"]
    report("own-link-bp", table(header, rows))


def _design(name: str, **request: Any) -> pa.DesignResult:
    """Return a design. One that this source has finished is reused."""
    return pa.design(**request, out=RUNS / "designs" / f"own-link-{name}")


def _measured_again(result: pa.DesignResult, baselines: list[str], errors: int) -> pg.Comparison:
    """Count so many errors of the returned code and of each named baseline, on new noise."""
    codes = {DESIGNED: result.code} | {name: result.test.codes[name] for name in baselines}
    return pg.compare(codes, **link_of(result.scenario), min_errors=errors, seed=FRESH_SEED)


if __name__ == "__main__":
    run_parts(__doc__, channels, belief_propagation)
