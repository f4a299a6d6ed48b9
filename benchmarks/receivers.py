"""What a confidence and fixed point gain and cost."""

from dataclasses import replace

import numpy as np

import polar_agents as pa
import polar_gym as pg
from common import RESULTS, ROOT, report, run_parts
from polar_agents.evaluation.curves import Decibels
from polar_agents.evaluation.undetected_figure import undetected_figure
from polar_agents.output.style import save_figure
from polar_agents.output.tables import table

OURS = pg.load_code(ROOT / "benchmarks/results/codes/128-64-example.json")
UPLINK, EBN0_DB, THRESHOLD = pg.nr_code("uplink", 64, 128), 2.5, 0.995
FRAMES = 4_000_000
WORD_LENGTHS = (
    "6,8,9,2",
    "5,7,8,1",
    "5,6,8,1",
    "4,6,7,0",
    "4,5,6,0",
    "3,5,5,-1",
    "3,3,3,-1",
    "2,4,4,-2",
)
COARSE = pg.Receiver(8, fixed_point="3,3,3,-1")


def _with_scale_error(error_db: float) -> tuple[pg.FerResult, pg.FerResult]:
    """On random payloads, where the receiver takes the noise for so much weaker than it is."""
    decoder, failed, missed = pg.ListDecoder(OURS, receiver={"min_confidence": THRESHOLD}), 0, 0
    for seed in range(FRAMES // 100_000):
        payloads = np.random.default_rng([seed, 1]).integers(0, 2, (100_000, 64), np.uint8)
        llr = pg.transmit(OURS, OURS.encode(payloads), ebn0_db=EBN0_DB, seed=seed)
        decoded, accepted = decoder.decode_with_crc(llr * np.float32(10 ** (error_db / 10)))
        wrong = (decoded != payloads).any(axis=1)
        failed, missed = failed + (wrong | ~accepted).sum(), missed + (wrong & accepted).sum()
    return pg.FerResult(int(failed), FRAMES), pg.FerResult(int(missed), FRAMES)


def confidence() -> None:
    """The threshold was chosen on other noise."""
    flagging, rows = pg.Receiver(min_confidence=THRESHOLD), []
    for name, code, receiver in [
        ("5G's uplink code", UPLINK, pg.Receiver()),
        ("ours", OURS, pg.Receiver()),
        (f"ours, confidence ≥ {THRESHOLD}", OURS, flagging),
    ]:
        link = {"receiver": receiver, "ebn0_db": EBN0_DB, "seed": 7}
        found = pg.simulate(code, **link, min_errors=None, max_frames=FRAMES, ber=True)
        alarms = pg.false_alarms(code, **link, min_errors=1000)
        rows.append([name, found.estimate, found.undetected.estimate, alarms.estimate])
    for error_db in (1, -1):
        name = f"the same, with LLRs 1 dB too {'large' if error_db > 0 else 'small'}"
        rows.append([name, *(count.estimate for count in _with_scale_error(error_db)), ""])
    report("confidence", table(["code and receiver", "FER", "undetected", "false alarms"], rows))
    receivers = [pg.Receiver(min_confidence=least) for least in (0, 0.5, 0.9, 0.99, 0.999)]
    codes, stop = (
        {"ours": OURS, "5G's uplink code": UPLINK},
        {"min_errors": None, "max_frames": 10**6},
    )
    curves = pa.evaluate(codes, EBN0_DB, receiver=receivers, **stop)
    save_figure(undetected_figure(curves), RESULTS / "undetected.png")


def estimates() -> None:
    """Of both rates, beside counts."""
    rows = []
    for code, receiver, level in [
        (OURS, pg.Receiver(min_confidence=0.9), 3.25),
        (OURS, pg.Receiver(min_confidence=0.99), 3.0),
        (UPLINK, pg.Receiver(), 3.25),
        (UPLINK, pg.Receiver(8, "adaptive"), 3.75),
    ]:
        link = {"receiver": receiver, "ebn0_db": level}
        counted = pg.simulate(code, **link, min_errors=None, max_frames=10**7, ber=True)
        found, case = pg.estimate(code, **link), pg.Scenario.of(code, **link)
        rates = counted, found, counted.undetected, found.undetected
        name = f"{case.size_name}, {case.decoder_name}, {level:g} dB"
        rows.append([name, *(each.estimate for each in rates)])
    header = ["case", "FER, counted", "estimated", "undetected, counted", "estimated"]
    report("undetected-estimates", table(header, rows))


def word_lengths() -> None:
    cases = {
        "(128,64), ours": (OURS, "2:0.5:6"),
        "(1024,512+11), the 5G construction": (
            pg.construct("5g", 1024, 523, crc="CRC11"),
            "1.5:0.25:4.5",
        ),
    }
    rows = [[bits] for bits in WORD_LENGTHS]
    for code, levels in cases.values():
        ideal, *others = (_level_needed(code, bits, levels) for bits in (None, *WORD_LENGTHS))
        for row, level in zip(rows, others, strict=True):
            row.append(
                level - ideal if level else f"over {float(levels.split(':')[-1]) - ideal.value:.1f}"
            )
    report("word-lengths", table(["channel, internal, metric, fraction", *cases], rows))


def _level_needed(code: pg.PolarCode, bits: str | None, levels: str) -> Decibels | None:
    """For a FER of 0.001. It goes no further than the first level below that."""
    (level, step, last), points = map(float, levels.split(":")), []
    while level <= last and not (points and points[-1].fer < 1e-3):
        run = pa.evaluate(
            [code], level, receiver={"fixed_point": bits}, min_errors=300, max_frames=10**6
        )
        points, level = [*points, *run.curves[0].points], level + step
    return replace(run.curves[0], points=points).level_at(1e-3)


def coarse_design() -> None:
    """Both kinds of design are tested under the coarse receiver, on the same fresh noise."""
    rows, size = [], {"n": 128, "k": 64, "crc": "CRC6", "ebn0_db": 3.5}
    for seed in range(3):
        codes = {
            name: pa.design(**size, receiver=receiver, frames=2 * 10**7, seed=seed).code
            for name, receiver in {"coarse": COARSE, "float": pg.Receiver(8)}.items()
        }
        tests = [
            pg.compare(codes, receiver=receiver, ebn0_db=3.5, min_errors=2000, seed=100)
            for receiver in (COARSE, pg.Receiver(8))
        ]
        fers = (tests[0].result(name).estimate for name in codes)
        rows.append([seed, *fers, *(test.ratio("coarse", "float") for test in tests)])
    header = ["seed", "designed for it", "designed for floats", "ratio", "ratio under floats"]
    report("coarse-design", table(header, rows))


if __name__ == "__main__":
    run_parts(__doc__, confidence, estimates, word_lengths, coarse_design)
