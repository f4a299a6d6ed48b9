"""Belief propagation beside Sionna's, and the automorphism ensemble beside a published curve.

The parts that need Sionna are left out where it cannot be imported.
"""

import functools
import importlib.util
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import polar_gym as pg
from common import hardware, report, run_parts
from polar_agents.output.tables import table

Decode = Callable[[np.ndarray], np.ndarray]

# The FER by Eb/N0 of the (128,60) code with the minimal set {27}, under 8 min-sum SC decoders. From
# github.com/MGeiselhart/Polar_AED at 498c9a7, with one draw of the permutations.
ENSEMBLE_CURVE = {
    0.0: 0.5721,
    0.5: 0.4019,
    1.0: 0.2191,
    1.5: 0.1028,
    2.0: 0.03413,
    2.5: 0.009893,
    3.0: 0.002186,
    3.5: 0.0003488,
}
PUBLISHED_ERRORS = 250
OUR_ERRORS = 1000
FRAMES_AT_ONCE = 8192
# 5G's sets at rate 1/2: n, Eb/N0, and the frames that both decoders get
BP_CASES = [(128, 3.5, 20_000), (256, 3.0, 10_000)]
SIONNA_BATCHES = (128, 512, 2048)
TIMED_FRAMES = 2048
HAS_SIONNA = importlib.util.find_spec("sionna") is not None


def noisy_frames(
    code: pg.PolarCode, ebn0_db: float, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return random payloads, and their LLRs after AWGN."""
    payloads = rng.integers(0, 2, (count, code.payload_bits), np.uint8)
    seed = int(rng.integers(2**32))
    return payloads, pg.transmit(code, code.encode(payloads), ebn0_db=ebn0_db, seed=seed)


def error_rate(decoder: Any, ebn0_db: float, rng: np.random.Generator) -> pg.FerResult:
    """Return the decoder's FER, from whole batches that hold `OUR_ERRORS` errors or more."""
    errors = 0
    frames = 0
    while errors < OUR_ERRORS:
        payloads, llr = noisy_frames(decoder.code, ebn0_db, FRAMES_AT_ONCE, rng)
        errors += int((decoder.decode(llr) != payloads).any(axis=1).sum())
        frames += FRAMES_AT_ONCE
    return pg.FerResult(errors, frames)


def sionna_decoder(code: pg.PolarCode, batch: int) -> Decode:
    """Return Sionna's decoder on one thread, as a function that decodes `batch` frames at once."""
    import torch
    from sionna.phy.fec.polar import PolarBPDecoder

    torch.set_num_threads(1)
    decoder = PolarBPDecoder(np.array(code.frozen_set), code.n, num_iter=20, device="cpu")

    def decode(llr: np.ndarray) -> np.ndarray:
        logits = torch.from_numpy(-llr)  # Sionna takes log p(1)/p(0)
        with torch.no_grad():
            return torch.cat([decoder(some) for some in logits.split(batch)]).byte().numpy()

    return decode


def frames_per_second(decode: Decode, llr: np.ndarray, repeats: int) -> float:
    """Return the speed of the fastest among some runs, after one that warms up."""
    decode(llr[:8])
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        decode(llr)
        seconds.append(time.perf_counter() - started)
    return len(llr) / min(seconds)


def ensemble() -> None:
    """Report the ensemble's FER beside the published curve."""
    decoder = pg.AutomorphismEnsemble(pg.code_from_minimal_set(128, [27]))
    rng = np.random.default_rng(0)
    rows = []
    for ebn0_db, fer in ENSEMBLE_CURVE.items():
        ours = error_rate(decoder, ebn0_db, rng)
        theirs = pg.FerResult(PUBLISHED_ERRORS, round(PUBLISHED_ERRORS / fer))
        rows.append([ebn0_db, ours.estimate, theirs.estimate, f"{ours.fer / fer:.2f}"])
    report("ensemble-agreement", table(["Eb/N0, dB", "our FER", "published", "ratio"], rows))


def belief_propagation() -> None:
    """Report the errors of our decoder and of Sionna's on the same LLRs."""
    rng = np.random.default_rng(1)
    header = ["code", "Eb/N0, dB", "frames", "our FER", "our errors"]
    if HAS_SIONNA:
        header += ["Sionna's errors", "only ours wrong", "only Sionna's wrong"]
    rows = []
    for n, ebn0_db, frames in BP_CASES:
        code = pg.construct("5g", n, n // 2)
        payloads, llr = noisy_frames(code, ebn0_db, frames, rng)
        ours = (pg.BeliefPropagation(code).decode(llr) != payloads).any(axis=1)
        result = pg.FerResult(int(ours.sum()), frames)
        row = [f"({n},{code.k})", ebn0_db, f"{frames:,}", result.estimate, result.errors]
        if HAS_SIONNA:
            theirs = (sionna_decoder(code, batch=512)(llr) != payloads).any(axis=1)
            row += [int(wrong.sum()) for wrong in (theirs, ours & ~theirs, theirs & ~ours)]
        rows.append(row)
    report("bp-agreement", table(header, rows))


def speed() -> None:
    """Report frames per second on one thread, with Sionna at its best batch size."""
    rng = np.random.default_rng(2)
    cases = [
        ("belief propagation", pg.BeliefPropagation(pg.construct("5g", n, n // 2)), ebn0_db)
        for n, ebn0_db, _ in BP_CASES
    ]
    cases.append(
        ("ensemble of 8", pg.AutomorphismEnsemble(pg.code_from_minimal_set(128, [27])), 3.0)
    )
    rows = []
    for name, decoder, ebn0_db in cases:
        code = decoder.code
        _, llr = noisy_frames(code, ebn0_db, TIMED_FRAMES, rng)
        speed_of = functools.partial(frames_per_second, llr=llr)
        ours = speed_of(decoder.decode, repeats=20)
        beside = ["", ""]
        if HAS_SIONNA and isinstance(decoder, pg.BeliefPropagation):
            theirs, batch = max(
                (speed_of(sionna_decoder(code, batch), repeats=1), batch)
                for batch in SIONNA_BATCHES
            )
            beside = [f"{theirs:,.0f} ({batch})", f"{ours / theirs:.0f}"]
        rows.append([name, f"({code.n},{code.k})", ebn0_db, f"{ours:,.0f}", *beside])
    header = ["decoder", "code", "Eb/N0, dB", "frames/s", "Sionna's (best batch)", "ratio"]
    note = (
        f"One thread. {hardware()}. Sionna runs without torch.compile, and never stops a frame "
        "early."
    )
    report("decoder-speed", f"{table(header, rows)}\n\n{note}")


if __name__ == "__main__":
    run_parts(__doc__, ensemble, belief_propagation, speed)
