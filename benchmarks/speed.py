"""Frames and steps per second, beside other simulators. Run it on an idle machine."""

import importlib.util
import runpy
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np

import polar_agents as pa
import polar_gym as pg
from aff3ct import best_rates
from common import hardware, parser, report
from polar_agents.output.tables import table
from polar_gym.codes.crc import crc_bits
from polar_gym.decoding.packed import pack_code
from polar_gym.simulation.trials import failed_frames

CASES = [(128, 1), (128, 8), (128, 32), (1024, 1), (1024, 8), (1024, 32)]  # n and list size
SCREEN_CASES = [
    (128, None, 8, 2.5),
    (128, None, 8, 3.5),
    (128, None, 32, 3.5),
    (128, "CRC11", 8, 3.5),
    (1024, "CRC11", 8, 2.0),
]
EBN0_DB = 2.0
ADAPTIVE_CASES = [(128, 8, 2), (128, 8, 4), (1024, 8, 2), (1024, 32, 2), (1024, 32, 2.75)]
AFF3CT_COLUMNS = ["AFF3CT's chain", "its decoder"]
MAZE = {"n": 128, "k": 64, "list_size": 8, "ebn0_db": EBN0_DB}
FAMILY_WIDTH = 256
FAMILY_STEPS = 2048  # enough for several episodes of the longest codes


Work = tuple[Callable[[], object], int]  # a job, and the frames or steps in it
Policy = Callable[[np.ndarray], np.ndarray]  # from a vector env's observations to its actions


def rates(*works: Work, repeats: int = 10) -> list[float]:
    """Each job's best rate after a warm-up. They take turns, so that drift hits all alike."""
    seconds = np.empty((repeats + 1, len(works)))
    for turn, index in np.ndindex(seconds.shape):
        started = time.perf_counter()
        works[index][0]()
        seconds[turn, index] = time.perf_counter() - started
    return [amount / best for (_, amount), best in zip(works, seconds[1:].min(axis=0), strict=True)]


def code_for(n: int, list_size: int) -> pg.PolarCode:
    return pg.construct("5g", n, n // 2, crc="CRC11" if list_size > 1 else None)


def received(code: pg.PolarCode, frames: int, ebn0_db: float = EBN0_DB) -> np.ndarray:
    payloads = np.random.default_rng(0).integers(0, 2, (frames, code.payload_bits))
    return pg.transmit(code, code.encode(payloads), ebn0_db=ebn0_db, seed=1)


def simulate_work(code: pg.PolarCode, list_size: int, workers: int = 1) -> Work:
    frames = 2**27 // (code.n * max(2, list_size)) * workers**2
    stop = {"min_errors": None, "max_frames": frames, "workers": workers}
    return partial(pg.simulate, code, list_size, EBN0_DB, **stop), frames


def trial_work(
    code: pg.PolarCode,
    list_size: int,
    ebn0_db: float = EBN0_DB,
    screen: bool = False,
    receiver: dict | None = None,
) -> Work:
    """What one of `simulate`'s threads does."""
    frames, case = (
        2**27 // (code.n * max(2, list_size)),
        pg.Scenario.of(code, list_size=list_size, ebn0_db=ebn0_db, receiver=receiver),
    )
    return partial(failed_frames, case, pack_code(code), 0, range(frames), screen), frames


def screen() -> None:
    rows = []
    for n, crc, list_size, ebn0_db in SCREEN_CASES:
        code = pg.construct("5g", n, n // 2 + crc_bits(crc), crc=crc)
        off, on = rates(
            *(trial_work(code, list_size, ebn0_db, each) for each in (False, True)), repeats=5
        )
        case = pg.Scenario.of(code, list_size=list_size, ebn0_db=ebn0_db)
        rows.append([case, f"{off:,.0f}", f"{on:,.0f}", f"{on / off:.2f}"])
    text = table(["case", "frames/s, without it", "with it", "ratio"], rows)
    report("screen", f"{text}\n\n{hardware()}.")


def variants() -> None:
    rows = []
    for n, list_size in CASES[1:3] + CASES[4:]:
        plain = pg.construct("5g", n, n // 2)
        pac = pg.PolarCode(n, plain.info_set, precoder="pac:1011011")
        table_code = pg.PolarCode(n, plain.info_set, precoder=pac.dynamic_frozen())
        receivers = {"min_confidence": 0.99}, {"fixed_point": "5,6,8,1"}
        base, *others = rates(
            *(trial_work(each, list_size) for each in (plain, pac, table_code)),
            *(trial_work(plain, list_size, receiver=each) for each in receivers),
            repeats=3,
        )
        rows.append([f"({n},{n // 2})", list_size, *(f"{rate / base:.2f}" for rate in others)])
    header = ["the 5G construction", "L", "PAC", "the same as a table", "confidence", "fixed point"]
    report("variant-speed", table(header, rows))


def decode_work(code: pg.PolarCode, list_size: int) -> Work:
    llr = received(code, 4_000_000 // code.n)
    return partial(pg.ListDecoder(code, list_size).decode, llr), len(llr)


def sionna_rate(n: int, list_size: int) -> float:
    """Its decoder alone, at the better of two batch sizes."""
    import torch
    from sionna.phy.fec.polar import PolarSCDecoder, PolarSCLDecoder

    torch.set_num_threads(1)
    code = code_for(n, list_size)
    frozen = np.array(code.frozen_set)
    decoder = (
        PolarSCLDecoder(frozen, n, list_size, "CRC11") if code.crc else PolarSCDecoder(frozen, n)
    )
    sizes = [max(4, elements // (n * list_size)) for elements in (2**16, 2**19)]
    batches = [torch.from_numpy(-received(code, size)) for size in sizes]
    return max(rates(*((partial(decoder, batch), len(batch)) for batch in batches), repeats=1))


def env_work(env: gym.Env, path: list[int] | None = None) -> Work:
    """Actions are drawn at random, or follow `path`."""
    coins = np.random.default_rng(0).integers(2, size=10_000).tolist()

    def play() -> None:
        env.reset(seed=0)
        step = 0
        for coin in coins:
            _, _, ended, cut, _ = env.step(path[step] if path else coin)
            step += 1
            if ended or cut:
                env.reset()
                step = 0

    return play, len(coins)


def vector_work(
    envs: gym.vector.VectorEnv, policy: Policy | None = None, steps: int = 1024
) -> Work:
    """The same, with the actions chosen in advance: at random, or by the `policy`."""
    observations, _ = envs.reset(seed=0)
    actions = np.random.default_rng(0).integers(2, size=(steps, envs.num_envs))
    for row in actions if policy else ():
        row[:] = policy(observations)
        observations, *_ = envs.step(row)

    def play() -> None:
        envs.reset(seed=0)
        for row in actions:
            envs.step(row)

    return play, actions.size


def along(path: list[int]) -> Policy:
    """The policy that takes this path through the maze."""
    return lambda cells: np.array([*path, 0])[cells.sum(axis=1)]


def along_gaussian_set(observations: np.ndarray) -> np.ndarray:
    """The policy that plays each member of a family by the Gaussian approximation."""
    return observations[:, pg.PolarMazeFamilyEnv.observation_names.index("margin")] > 0


def _beside(ours: float, theirs: float) -> str:
    return f"{theirs:,.0f} ({ours / theirs:,.1f}×)"


def adaptive(aff3ct: Path | None) -> None:
    rows = []
    for n, list_size, ebn0_db in ADAPTIVE_CASES:
        code, receiver = code_for(n, list_size), pg.Receiver(list_size, "adaptive")
        frames, llr = 2**26 // n, received(code, 2**24 // n, ebn0_db)
        stop = {"min_errors": None, "max_frames": frames, "workers": 1}
        ours = rates(
            (partial(pg.simulate, code, ebn0_db=ebn0_db, receiver=receiver, **stop), frames),
            (partial(pg.ListDecoder(code, receiver=receiver).decode, llr), len(llr)),
            repeats=5,
        )
        theirs = best_rates(aff3ct, code, list_size, ebn0_db, adaptive=True) if aff3ct else ()
        row = [f"({n},{n // 2})", list_size, ebn0_db, *(f"{rate:,.0f}" for rate in ours)]
        rows.append([*row, *map(_beside, ours, theirs)])
    header = ["code", "L", "Eb/N0", "`simulate`", "`decode`", *AFF3CT_COLUMNS * bool(aff3ct)]
    report("adaptive-speed", f"{table(header, rows)}\n\n{hardware()}.")


def decoders(aff3ct: Path | None, yardstick: Path | None) -> None:
    has_sionna = importlib.util.find_spec("sionna") is not None
    works = [
        work(code_for(n, size), size) for n, size in CASES for work in (trial_work, decode_work)
    ]
    threaded = (simulate_work(code_for(128, 8), 8, workers) for workers in (1, 2))
    *measured, one_worker, two_workers = rates(*works, *threaded)
    rows, ours = [], dict(zip(CASES, np.reshape(measured, (-1, 2)).tolist(), strict=True))
    units = {
        n: runpy.run_path(str(yardstick))["frames_per_second"](n, n // 2)
        for n in (128, 1024)
        if yardstick
    }
    for (n, list_size), own in ours.items():
        theirs = best_rates(aff3ct, code_for(n, list_size), list_size, EBN0_DB) if aff3ct else ()
        row = [
            f"({n},{n // 2})",
            list_size,
            *(f"{x:,.0f}" for x in own),
            *map(_beside, own, theirs),
        ]
        rows.append([*row, _beside(own[1], sionna_rate(n, list_size))] if has_sionna else row)
    scaling, peers = two_workers / one_worker, AFF3CT_COLUMNS * bool(aff3ct)
    text = table(["code", "L", "`simulate`", "`decode`", *peers, *["Sionna"] * has_sionna], rows)
    report("speed", f"{text}\n\nTwo workers run {scaling:.2f}× as fast as one. {hardware()}.")
    if not has_sionna:
        print("For Sionna's rates: pip install sionna-no-rt")
    for n, unit in units.items():
        ratios = {size: [round(x / unit, 2) for x in ours[n, size]] for size in (1, 8, 32)}
        print(f"n = {n}: yardstick {unit:,.0f}; (simulate, decode) over it, by L: {ratios}")


def frame_rates(path: list[int]) -> list[float]:
    """Of one env with many frames, and of the vector env."""
    play_many, steps = env_work(gym.make(pg.ENV_ID, frames_per_episode=512, **MAZE), path)
    play_wide, wide_steps = vector_work(gym.make_vec(pg.ENV_ID, 1024, **MAZE), along(path))
    return rates((play_many, 512 * steps // len(path)), (play_wide, wide_steps // len(path)))


def envs() -> None:
    path, maze, rows = (
        code_for(128, 1).info_mask.astype(int).tolist(),
        gym.make(pg.ENV_ID, **MAZE),
        [],
    )
    for label, work, good, ours, cart_pole in [
        ("`gym.make`", env_work, path, maze, gym.make("CartPole-v1")),
        (
            "`gym.make_vec`, 1,024 wide",
            vector_work,
            along(path),
            gym.make_vec(pg.ENV_ID, 1024, **MAZE),
            gym.make_vec("CartPole-v1", 1024),
        ),
    ]:
        theirs, *measured = rates(work(cart_pole), work(ours), work(ours, good), repeats=20)
        for actions, each in zip(("random", "5G's path"), measured, strict=True):
            rows.append([label, actions, f"{each:,.0f}", f"{theirs:,.0f}", f"{each / theirs:.2f}"])
    (sarsa,) = rates((lambda: pa.SarsaLambda(maze).learn(200_000), 200_000), repeats=3)
    text = table(["env", "actions", "steps/s", "CartPole-v1", "ratio"], rows)
    many, wide = frame_rates(path)
    report(
        "env-speed",
        f"{text}\n\nAlong 5G's path, one env with `frames_per_episode=512` decodes {many:,.0f} "
        f"frames/s, {many / wide:.2f}× as many as the 1,024-wide vector env. SARSA plays "
        f"{sarsa:,.0f} episodes/s. {hardware()}.",
    )


def families() -> None:
    path = code_for(128, 1).info_mask.astype(int).tolist()
    maze = gym.make_vec(pg.ENV_ID, FAMILY_WIDTH, **MAZE)
    family = partial(gym.make_vec, pg.FAMILY_ENV_ID, FAMILY_WIDTH)
    cases = [
        ("the maze", maze, along(path), FAMILY_STEPS),
        ("a family of that maze alone", family(family=[MAZE]), along_gaussian_set, FAMILY_STEPS),
        ("`train`", family(family="train"), along_gaussian_set, FAMILY_STEPS),
        ("`test`", family(family="test"), along_gaussian_set, FAMILY_STEPS),
        ("`test`, in `SyncVectorEnv`", family("sync", family="test"), along_gaussian_set, 64),
    ]
    works = [
        vector_work(envs, policy, steps)
        for _, envs, good, steps in cases
        for policy in (good, None)
    ]
    measured = np.reshape(rates(*works, repeats=5), (len(cases), 2))
    rows = [
        [label, *(f"{rate:,.0f} ({share:.3f})" for rate, share in zip(own, shares, strict=True))]
        for (label, *_), own, shares in zip(cases, measured, measured / measured[0], strict=True)
    ]
    text = table([f"{FAMILY_WIDTH} wide", "good paths", "random actions"], rows)
    report("family-speed", f"{text}\n\n{hardware()}.")


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--aff3ct", type=Path, help="the path of AFF3CT's binary")
    arguments.add_argument("--yardstick", type=Path, help="a script with frames_per_second(n, k)")
    parts = {
        "adaptive": lambda: adaptive(given.aff3ct),
        "decoders": lambda: decoders(given.aff3ct, given.yardstick),
        "variants": variants,
        "screen": screen,
        "envs": envs,
        "families": families,
    }
    arguments.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    given = arguments.parse_args()
    for name in given.only:
        parts[name]()
