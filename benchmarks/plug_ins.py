"""What a user's own channel costs, and what SARSA learns on one. Run it on an idle machine."""

import itertools
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

import polar_agents as pa
import polar_gym as pg
from common import hardware, report, run_parts
from polar_agents.output.tables import table
from polar_gym.simulation.reception import block_frames

SIZES = [(128, 1), (128, 8), (1024, 1), (1024, 8)]  # n and list size
ESN0_DB = 0.0  # so noisy that the screen spares no channel much work
REPEATS = 5
SEEDS = 5
EPISODES = 200_000
SHORTLIST = 30


def gaussian_noise(bits: np.ndarray, esn0_db: float, rng: np.random.Generator) -> np.ndarray:
    variance = 10 ** (-esn0_db / 10) / 2
    noise = rng.standard_normal(bits.shape, np.float32)
    return (1 - 2 * bits.astype(np.float32) + variance**0.5 * noise) * (2 / variance)


def least_seconds(jobs: dict[str, Callable[[], Any]]) -> dict[str, float]:
    """Time the jobs in turns, and return the best time of each."""
    seconds = dict.fromkeys(jobs, np.inf)
    for _, (name, job) in itertools.product(range(REPEATS), jobs.items()):
        started = time.perf_counter()
        job()
        seconds[name] = min(seconds[name], time.perf_counter() - started)
    return seconds


def bare_chain(code: pg.PolarCode, list_size: int, frames: int) -> None:
    """Run only the encoder, the function and the decoder, in the simulator's batches."""
    rng, decoder = np.random.default_rng(0), pg.ListDecoder(code, list_size)
    payloads = rng.integers(0, 2, (block_frames(code.length), code.payload_bits), np.uint8)
    for _ in range(frames // len(payloads)):
        decoder.decode(gaussian_noise(code.encode(payloads), ESN0_DB, rng))


def speed_row(n: int, list_size: int) -> list[str]:
    code = pg.construct("5g", n, n // 2, crc="CRC11", interleaver="random:0")
    frames = 2**24 // n
    profile = pg.Profile(np.abs(np.fft.fft([0.8, 0, 0.6j], n)))
    zeros = np.zeros((frames, n), np.uint8)
    llr = pg.transmit(code, zeros, esn0_db=ESN0_DB, channel="rayleigh", seed=0)
    channels = {
        "rayleigh": "rayleigh",
        "profile": profile,
        "blocks": pg.BlockFading(4),
        "recorded": pg.Recorded(llr, zeros, esn0_db=ESN0_DB),
        "function": gaussian_noise,
    }
    count = partial(pg.simulate, code, list_size, esn0_db=ESN0_DB, min_errors=None, workers=1)
    jobs = {
        name: partial(count, channel=each, max_frames=frames) for name, each in channels.items()
    }
    seconds = least_seconds(jobs | {"bare": partial(bare_chain, code, list_size, frames)})
    ratios = [seconds["rayleigh"] / seconds[name] for name in ("profile", "blocks", "recorded")]
    return [
        f"{n}, {list_size}",
        f"{frames / seconds['rayleigh']:,.0f}",
        *(f"{ratio:.2f}" for ratio in ratios),
        f"{seconds['function'] / seconds['bare'] - 1:+.0%}",
    ]


def speed() -> None:
    header = ["n, list", "Rayleigh, frames/s", "Profile", "BlockFading", "Recorded", "a function"]
    rows = [speed_row(n, list_size) for n, list_size in SIZES]
    report("channel-speed", f"{table(header, rows)}\n\n{hardware()}.")


def jammed(bits: np.ndarray, esn0_db: float, rng: np.random.Generator) -> np.ndarray:
    """Gaussian noise, with a jammer that is on for half the frames and erases six of the bits."""
    llr = gaussian_noise(bits, esn0_db, rng)
    llr[:, [1, 3, 5, 7, 9, 11]] *= rng.random((len(bits), 1)) < 0.5
    return llr


def best_sets(scenario: pg.Scenario) -> pg.Comparison:
    """Try all 12,870 codes, and compare the best of them with 5G's on many fresh frames."""
    link = {"receiver": scenario.receiver, "channel": scenario.channel, **scenario.level}
    codes = [scenario.code(bits) for bits in itertools.combinations(range(scenario.n), scenario.k)]
    for frames, kept in ((1024, 20 * SHORTLIST), (16 * 1024, SHORTLIST)):
        count = partial(pg.simulate, **link, min_errors=None, max_frames=frames, workers=1)
        codes = sorted(codes, key=lambda code, count=count: count(code).errors)[:kept]
    named = {str(code.info_set): code for code in [*codes, pg.construct("5g", 16, 8)]}
    return pg.compare(named, **link, min_errors=None, max_frames=10**6, seed=1)


def sarsa() -> None:
    scenario = pg.Scenario(16, 8, list_size=2, decoder="genie", channel=jammed, ebn0_db=3.0)
    test = best_sets(scenario)
    envs = (gym.make(pg.ENV_ID, **scenario.to_dict()) for _ in range(SEEDS))
    agents = (pa.SarsaLambda(env, seed) for seed, env in enumerate(envs))
    learned = [str(agent.learn(EPISODES).code().info_set) for agent in agents]
    standard = str(pg.construct("5g", 16, 8).info_set)
    ranked = sorted(test.codes, key=lambda name: test.result(name).fer)
    rows = [
        [name, "5G" if name == standard else "", test.result(name).estimate, learned.count(name)]
        for place, name in enumerate(ranked)
        if place < 3 or name in (standard, *learned)
    ]
    if others := sum(name not in ranked for name in learned):
        rows.append([f"not among the best {SHORTLIST}", "", "", others])
    report(
        "function-sarsa", table(["information set", "", "FER", f"SARSA's seeds of {SEEDS}"], rows)
    )


if __name__ == "__main__":
    run_parts(__doc__, speed, sarsa)
