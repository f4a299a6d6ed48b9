"""Draws the pictures of "The problem in ten minutes", and measures its figures."""

import itertools
from collections.abc import Sequence

import gymnasium as gym
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

import polar_agents as pa
import polar_gym as pg
from common import RESULTS, report, run_parts
from polar_agents.output.style import COLOURS, draw_fers, log_fer_axis, new_figure, save_figure
from polar_agents.output.tables import table
from polar_gym.codes.constructions.estimates import sc_errors
from polar_gym.envs.rendering import path_cells

BLUE, RED, GREEN = COLOURS[:3]
GREY = "0.7"
LIGHT_BLUE, LIGHT_GREY, LIGHT_RED = "#cfe6f5", "0.88", "#fbd5bd"

SMALL_CODE = pg.PolarCode(8, [3, 5, 6, 7])
SMALL_PAYLOAD = [1, 0, 1, 1]
EBN0_DB = 2.0
NOISE_DEVIATION = 10 ** (-EBN0_DB / 20)  # of BPSK, at a code rate of a half
POLARISATION_FRAMES = 20_000
LIST_EBN0_DB = 2.5
LIST_SIZES = [1, 2, 4, 8, 16, 32]
LIST_ERRORS = 2000
SURVEY_FRAMES = 4096  # for each of the 12,870 paths
FINALISTS = 20
FINAL_FRAMES = 2_000_000


def _draw_cells(axes: Axes, row: int, texts: Sequence, colours: Sequence[str]) -> None:
    """Draw a row of boxes, which is centred among those of the small code."""
    first = (SMALL_CODE.n - len(texts)) / 2
    for place, (text, colour) in enumerate(zip(texts, colours, strict=True)):
        x = first + place
        axes.add_patch(Rectangle((x, row - 0.25), 0.94, 0.5, facecolor=colour, edgecolor="0.4"))
        axes.text(x + 0.47, row, text, ha="center", va="center", fontsize=11)


def _corrected_frame(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first noisy frame with one flipped sign that is decoded, and its payload."""
    decoder = pg.ListDecoder(SMALL_CODE, list_size=1)
    rng = np.random.default_rng(0)
    while True:
        received = signal + rng.normal(0, NOISE_DEVIATION, signal.shape)
        decoded = decoder.decode(2 * received / NOISE_DEVIATION**2)
        if (received * signal < 0).sum() == 1 and decoded.tolist() == SMALL_PAYLOAD:
            return received, decoded


def one_frame() -> None:
    inputs = np.zeros(SMALL_CODE.n, int)
    inputs[list(SMALL_CODE.info_set)] = SMALL_PAYLOAD
    codeword = SMALL_CODE.encode(SMALL_PAYLOAD)
    signal = 1.0 - 2 * codeword
    received, decoded = _corrected_frame(signal)
    blue, white = [LIGHT_BLUE] * SMALL_CODE.k, ["white"] * SMALL_CODE.n
    rows = {
        "Payload": (SMALL_PAYLOAD, blue),
        "Inputs": (inputs, np.where(SMALL_CODE.info_mask, LIGHT_BLUE, LIGHT_GREY)),
        "Codeword": (codeword, white),
        "Signal": ([f"{value:+.0f}" for value in signal], white),
        "Received": (
            [f"{value:+.1f}" for value in received],
            np.where(received * signal < 0, LIGHT_RED, "white"),
        ),
        "Decoded": (decoded, blue),
    }
    steps = [
        "add frozen bits (grey)",
        "apply the polar transform",
        "send 0 as +1, and 1 as −1",
        "add noise (one sign flips)",
        "decode",
    ]
    figure = new_figure(6.4, 4.6)
    axes = figure.add_subplot(xlim=(-1.6, SMALL_CODE.n), ylim=(len(rows) - 0.6, -0.4))
    axes.axis("off")
    for row, (name, (texts, colours)) in enumerate(rows.items()):
        axes.text(-0.2, row, name, ha="right", va="center", fontsize=11, weight="bold")
        _draw_cells(axes, row, texts, colours)
    for row, step in enumerate(steps):
        axes.text(SMALL_CODE.n / 2 - 0.1, row + 0.52, f"↓  {step}", va="center", color="0.25")
    save_figure(figure, RESULTS / "primer-frame.png")


def polarisation() -> None:
    figure = new_figure(8, 3.4)
    rng = np.random.default_rng(0)
    for panel, (n, marker_size) in enumerate([(16, 7), (1024, 2)], 1):
        received = 1 + rng.normal(0, NOISE_DEVIATION, (n, POLARISATION_FRAMES))
        error_rates = sc_errors(received) / POLARISATION_FRAMES
        is_info = pg.construct("tal-vardy", n, n // 2, EBN0_DB).info_mask
        axes = figure.add_subplot(1, 2, panel, title=f"n = {n:,}", xlabel="Index of the input")
        for chosen, colour, label in [(~is_info, GREY, "frozen"), (is_info, BLUE, "information")]:
            points = np.flatnonzero(chosen), error_rates[chosen]
            axes.plot(*points, "o", color=colour, markersize=marker_size, label=label)
        axes.set(ylim=(-0.02, 0.53), xticks=range(0, n, n // 4))
    figure.axes[0].set_ylabel("Chance that SC decides it wrongly")
    figure.axes[0].legend()
    save_figure(figure, RESULTS / "primer-polarisation.png")


def list_sizes() -> None:
    for_a_list = pg.Scenario(128, 64, list_size=8, ebn0_db=LIST_EBN0_DB)
    codes = {
        "The formula for SC (Tal–Vardy)": pg.construct("tal-vardy", 128, 64, LIST_EBN0_DB),
        "The most distant codewords (Reed–Muller)": pg.construct("reed-muller", 128, 64),
        "Learned for a list of 8": pa.learned_code(for_a_list),
    }
    tests = [
        pg.compare(codes, list_size=size, ebn0_db=LIST_EBN0_DB, min_errors=LIST_ERRORS)
        for size in LIST_SIZES
    ]
    figure = new_figure(6.4, 4)
    axes = figure.add_subplot(title=f"Three (128,64) codes at an Eb/N0 of {LIST_EBN0_DB} dB")
    for index, name in enumerate(codes):
        draw_fers(axes, LIST_SIZES, [test.result(name) for test in tests], name, index)
    log_fer_axis(axes)
    axes.set(xscale="log", xlabel="List size")
    axes.set_xticks(LIST_SIZES, map(str, LIST_SIZES))
    axes.set_xticks([], minor=True)
    axes.legend()
    save_figure(figure, RESULTS / "primer-lists.png")


def _draw_episode(axes: Axes, code: pg.PolarCode, env: gym.Env, seed: int) -> None:
    returns, lengths = env.unwrapped.play([code.info_mask], seed)
    down, right = path_cells(code.info_mask).T
    end = lengths[0]
    axes.plot(right, down, ":", color=GREY)
    axes.plot(right[: end + 1], down[: end + 1], "o-", color=BLUE, linewidth=3)
    axes.plot(right[-1], down[-1], "*", color=GREEN, markersize=20)
    axes.annotate("start", (0, 0), (8, -4), textcoords="offset points")
    axes.annotate("goal", (right[-1], down[-1]), (-12, 14), textcoords="offset points")
    if returns[0]:
        axes.plot(right[end], down[end], "X", color=RED, markersize=15)
        note = f"the frame is lost\nat bit {end - 1}: reward −1"
        axes.annotate(note, (right[end], down[end]), (10, 8), textcoords="offset points", color=RED)
    axes.set(xlim=(-0.6, code.k + 0.6), ylim=(code.n - code.k + 0.6, -0.6), aspect="equal")
    axes.set(xticks=range(code.k + 1), xlabel="Right: an information bit")
    axes.set_ylabel("Down: a frozen bit")
    axes.grid(color="0.92")


def episodes() -> None:
    """Two paths meet the first frame that one of them decodes and the other loses."""
    env = gym.make(pg.ENV_ID)
    good, poor = pg.construct("5g", 16, 8), pg.PolarCode(16, [1, 4, 6, 9, 12, 13, 14, 15])
    paths = [good.info_mask, poor.info_mask]
    seed = next(s for s in itertools.count() if env.unwrapped.play(paths, s)[0].tolist() == [0, -1])
    figure = new_figure(8, 4.2)
    _draw_episode(figure.add_subplot(1, 2, 1, title="A good code: return 0"), good, env, seed)
    _draw_episode(figure.add_subplot(1, 2, 2, title="A poor code: return −1"), poor, env, seed)
    save_figure(figure, RESULTS / "primer-episodes.png")


def all_paths() -> None:
    """Survey every path of the default maze, and measure the best ones again on other noise."""
    codes = [pg.PolarCode(16, bits) for bits in itertools.combinations(range(16), 8)]
    env = gym.make(pg.ENV_ID, frames_per_episode=SURVEY_FRAMES).unwrapped
    fers = -env.play([code.info_mask for code in codes], 0)[0]
    ranking = np.argsort(fers)
    finalists = {str(place): codes[place] for place in ranking[:FINALISTS]}
    maze = {"list_size": 2, "decoder": "genie", "ebn0_db": 0, "min_errors": None}
    final = pg.compare(finalists, **maze, max_frames=FINAL_FRAMES, seed=1)
    shown = {
        "The best path": finalists[min(finalists, key=lambda name: final.result(name).fer)],
        "The formula for SC (Tal–Vardy)": pg.construct("tal-vardy", 16, 8, 0),
        "The median path": codes[ranking[len(codes) // 2]],
    }
    test = pg.compare(shown, **maze, max_frames=FINAL_FRAMES, seed=2)
    rows = [[name, test.result(name).estimate] for name in shown]
    report("primer-paths", table([f"Of {len(codes):,} paths", "FER [95% interval]"], rows))


if __name__ == "__main__":
    run_parts(__doc__, one_frame, polarisation, list_sizes, episodes, all_paths)
