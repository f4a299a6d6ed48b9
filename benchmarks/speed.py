"""Frames and steps per second, beside other simulators. Run it on an idle machine."""

import importlib.util
import re
import runpy
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np

import polar_agents as pa
import polar_gym as pg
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
AFF3CT_SECONDS = 3
MAZE = {"n": 128, "k": 64, "list_size": 8, "ebn0_db": EBN0_DB}


Work = tuple[Callable[[], object], int]  # a job, and the frames or steps in it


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


def received(code: pg.PolarCode, frames: int) -> np.ndarray:
    payloads = np.random.default_rng(0).integers(0, 2, (frames, code.payload_bits))
    return pg.transmit(code, code.encode(payloads), ebn0_db=EBN0_DB, seed=1)


def simulate_work(code: pg.PolarCode, list_size: int, workers: int = 1) -> Work:
    frames = 2**27 // (code.n * max(2, list_size)) * workers**2
    stop = {"min_errors": None, "max_frames": frames, "workers": workers}
    return partial(pg.simulate, code, list_size, EBN0_DB, **stop), frames


def trial_work(
    code: pg.PolarCode, list_size: int, ebn0_db: float = EBN0_DB, screen: bool = False
) -> Work:
    """What one of `simulate`'s threads does."""
    frames, case = (
        2**27 // (code.n * max(2, list_size)),
        pg.Scenario.of(code, list_size=list_size, ebn0_db=ebn0_db),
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
    text = table(["case", "frames/s, unscreened", "screened", "ratio"], rows)
    report("screen", f"{text}\n\n{hardware()}.")


def precoded() -> None:
    rows = []
    for n, list_size in CASES[1:3] + CASES[4:]:
        plain = pg.construct("5g", n, n // 2)
        pac = pg.PolarCode(n, plain.info_set, precoder="pac:1011011")
        table_code = pg.PolarCode(n, plain.info_set, precoder=pac.dynamic_frozen())
        base, *others = rates(
            *(trial_work(each, list_size) for each in (plain, pac, table_code)), repeats=5
        )
        rows.append([f"({n},{n // 2})", list_size, *(f"{rate / base:.2f}" for rate in others)])
    report("precoded-speed", table(["the 5G set", "L", "PAC", "the same as a table"], rows))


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


def aff3ct_rate(binary: Path, n: int, list_size: int) -> float:
    """Its whole chain with the fast decoder and generators, at its best over the variants."""
    code = code_for(n, list_size)
    with tempfile.TemporaryDirectory() as folder:
        pg.save_code(code, Path(folder) / "code.pc")
        line = f"-C POLAR -N {n} -K {code.k} -m {EBN0_DB} -M {EBN0_DB} -t 1 -e 1000000000"
        line += f" --sim-stop-time {AFF3CT_SECONDS} --ter-freq 0 --dec-implem FAST"
        line += " --src-implem FAST --chn-implem FAST --mdm-implem FAST"
        line += f" --enc-fb-gen-method FILE --enc-fb-awgn-path {folder}/code.pc"
        variants = ["--dec-type SC --dec-simd INTRA", "--dec-type SC --dec-simd INTER -F 16"]
        if code.crc:
            listed = f"--dec-type SCL -L {list_size} --crc-poly 0x621 --crc-size 11"
            variants = [listed, f"{listed} --dec-simd INTRA"]
        return max(_aff3ct_run(binary, f"{line} {variant}") for variant in variants)


def _aff3ct_run(binary: Path, line: str) -> float:
    output = subprocess.check_output([binary, *line.split()], text=True)
    row = re.split(r"\|+", [text for text in output.splitlines() if text[:1] == " "][-1])
    return int(row[2]) / AFF3CT_SECONDS  # the column of frames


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


def vector_work(envs: gym.vector.VectorEnv, path: list[int] | None = None) -> Work:
    """The same, with the actions chosen in advance."""
    envs.reset(seed=0)
    actions = np.random.default_rng(0).integers(2, size=(1024, envs.num_envs))
    for row in actions if path else ():
        row[:] = np.array([*path, 0])[envs.unwrapped.cells.sum(axis=1)]
        envs.step(row)

    def play() -> None:
        envs.reset(seed=0)
        for row in actions:
            envs.step(row)

    return play, actions.size


def decoders(aff3ct: Path | None, yardstick: Path | None) -> None:
    has_sionna = importlib.util.find_spec("sionna") is not None
    peers = {"AFF3CT chain": partial(aff3ct_rate, aff3ct)} if aff3ct else {}
    peers |= {"Sionna decoder": sionna_rate} if has_sionna else {}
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
    for (n, list_size), (simulating, decoding) in ours.items():
        row = [f"({n},{n // 2})", list_size, f"{simulating:,.0f}", f"{decoding:,.0f}"]
        for name, peer in peers.items():
            theirs, like = peer(n, list_size), decoding if "decoder" in name else simulating
            row.append(f"{theirs:,.0f} ({like / theirs:,.1f}×)")
        rows.append(row)
    scaling = two_workers / one_worker
    text = table(["code", "L", "`simulate`", "`decode`", *peers], rows)
    report("speed", f"{text}\n\nTwo workers run {scaling:.2f}× as fast as one. {hardware()}.")
    if not has_sionna:
        print("For Sionna's rates: pip install sionna-no-rt")
    for n, unit in units.items():
        ratios = {size: [round(x / unit, 2) for x in ours[n, size]] for size in (1, 8, 32)}
        print(f"n = {n}: yardstick {unit:,.0f}; (simulate, decode) over it, by L: {ratios}")


def frame_rates(path: list[int]) -> list[float]:
    """Of one env with many frames, and of the vector env."""
    play_many, steps = env_work(gym.make(pg.ENV_ID, frames_per_episode=512, **MAZE), path)
    play_wide, wide_steps = vector_work(gym.make_vec(pg.ENV_ID, 1024, **MAZE), path)
    return rates((play_many, 512 * steps // len(path)), (play_wide, wide_steps // len(path)))


def envs() -> None:
    path, maze, rows = (
        code_for(128, 1).info_mask.astype(int).tolist(),
        gym.make(pg.ENV_ID, **MAZE),
        [],
    )
    for label, work, ours, cart_pole in [
        ("`gym.make`", env_work, maze, gym.make("CartPole-v1")),
        (
            "`gym.make_vec`, 1,024 wide",
            vector_work,
            gym.make_vec(pg.ENV_ID, 1024, **MAZE),
            gym.make_vec("CartPole-v1", 1024),
        ),
    ]:
        theirs, *measured = rates(work(cart_pole), work(ours), work(ours, path), repeats=20)
        for actions, each in zip(("random", "the 5G path"), measured, strict=True):
            rows.append([label, actions, f"{each:,.0f}", f"{theirs:,.0f}", f"{each / theirs:.2f}"])
    (sarsa,) = rates((lambda: pa.SarsaLambda(maze).learn(200_000), 200_000), repeats=3)
    text = table(["env", "actions", "steps/s", "CartPole-v1", "ratio"], rows)
    many, wide = frame_rates(path)
    report(
        "env-speed",
        f"{text}\n\nAlong the 5G path, one env with `frames_per_episode=512` decodes {many:,.0f} "
        f"frames/s, {many / wide:.2f}× as many as the 1,024-wide vector env. SARSA plays "
        f"{sarsa:,.0f} episodes/s. {hardware()}.",
    )


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--aff3ct", type=Path, help="the path of AFF3CT's binary")
    arguments.add_argument("--yardstick", type=Path, help="a script with frames_per_second(n, k)")
    given = arguments.parse_args()
    decoders(given.aff3ct, given.yardstick)
    precoded()
    screen()
    envs()
