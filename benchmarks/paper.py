"""The experiments of Liao et al., with at least 500 errors a point and several seeds."""

import functools
from collections import Counter
from dataclasses import replace

import gymnasium as gym
import numpy as np
from matplotlib.axes import Axes

import polar_agents as pa
import polar_gym as pg
from common import RESULTS, compare, in_threads, learned_codes, report, run_parts, spread
from polar_agents.learners.maze_figure import draw_maze
from polar_agents.output.style import (
    COLOURS,
    draw_baselines,
    draw_fers,
    log_fer_axis,
    new_figure,
    save_figure,
)
from polar_agents.output.tables import table
from polar_gym.codes.constructions.standards import standard_code

ERRORS = 500
SHORT_ERRORS = 20_000  # (16,8) codes differ by a few per cent
CRC8 = "8:0x07"
PAPERS_SETS = {1: (7, 9, 10, 11, 12, 13, 14, 15), 2: (3, 7, 10, 11, 12, 13, 14, 15)}


def finish(axes: Axes, title: str, x_label: str = "$E_b/N_0$ (dB)") -> None:
    log_fer_axis(axes)
    axes.set(title=title, xlabel=x_label)
    axes.legend(fontsize=8)


def median_run(results: list[pg.FerResult]) -> pg.FerResult:
    return sorted(results, key=lambda result: result.fer)[len(results) // 2]


def genie() -> None:
    """One set at one noise level: the Genie decoder against a real one with 8 CRC bits."""
    levels, rows, figure = [-2.0, -1.0, 0.0], [], new_figure()
    axes = figure.add_subplot()
    sets = [pg.construct("tal-vardy", 128, 64, esn0_db=level).info_set for level in levels]
    for index, size in enumerate((2, 4, 8)):
        ideal, real = (
            [
                pg.simulate(
                    pg.PolarCode(128, info_set, crc),
                    size,
                    esn0_db=level,
                    decoder=decoder,
                    min_errors=4 * ERRORS,
                )
                for level, info_set in zip(levels, sets, strict=True)
            ]
            for crc, decoder in ((None, "genie"), (CRC8, "scl"))
        )
        draw_fers(axes, levels, ideal, f"(128,64), Genie-{size}", 2 * index)
        draw_fers(axes, levels, real, f"(128,56+8), CA-SCL-{size}", 2 * index + 1)
        rows.append([size, *(f"{b.fer / a.fer:.2f}" for a, b in zip(ideal, real, strict=True))])
    finish(axes, "Genie against CRC-aided decoding", "$E_s/N_0$ (dB)")
    save_figure(figure, RESULTS / "paper-genie.png")
    report("paper-genie", table(["L", *(f"Es/N0 {level:g} dB" for level in levels)], rows))


def against_tal_vardy(
    name: str, size: tuple, list_sizes: tuple, levels: list, learners: dict
) -> None:
    """Train on the Genie maze, as the paper does, and decode with the real decoder.

    `learners` maps a label to a function from a maze's scenario to a code for each seed.
    """
    columns = 2 if len(list_sizes) == 4 else 3
    figure, rows = new_figure(10, 3.6 * len(list_sizes) / columns), []
    errors = SHORT_ERRORS if size[0] == 16 else ERRORS
    for panel, list_size in enumerate(list_sizes, 1):
        curves = {label: [] for label in ("tal-vardy", *learners)}
        cells = {label: [] for label in learners}
        for level in levels:
            maze, real = (pg.Scenario(*size, list_size, d, ebn0_db=level) for d in ("genie", "scl"))
            codes = {label: learn(maze) for label, learn in learners.items()}
            named = {f"{label} {i}": code for label in codes for i, code in enumerate(codes[label])}
            test = compare(real, named | {"tal-vardy": standard_code("tal-vardy", real)}, errors)
            curves["tal-vardy"].append(test.result("tal-vardy"))
            for label in learners:
                runs = [f"{label} {seed}" for seed in range(len(codes[label]))]
                curves[label].append(median_run([test.result(run) for run in runs]))
                cells[label].append(spread([test.ratio(run, "tal-vardy").ratio for run in runs]))
        axes = figure.add_subplot(len(list_sizes) // columns, columns, panel)
        for index, (label, fers) in enumerate(curves.items()):
            draw_fers(axes, levels, fers, label, index)
        finish(axes, f"{real.size_name}, {real.decoder_name}")
        rows += [[real.decoder_name, label, *cells[label]] for label in learners]
    save_figure(figure, RESULTS / f"{name}.png")
    report(name, table(["decoder", "learner", *(f"{level:g} dB" for level in levels)], rows))


def short_code() -> None:
    learners = {"sarsa": lambda maze: learned_codes("sarsa", maze)}
    against_tal_vardy("paper-16", (16, 8, None), (1, 2, 4), [0, 1, 2, 3, 4], learners)


def long_code() -> None:
    at_default = functools.cache(lambda maze: learned_codes("sarsa", maze))
    learners = {
        "sarsa, trained at each point": lambda maze: learned_codes("sarsa", maze, at=maze.ebn0_db),
        "sarsa, our defaults": lambda maze: at_default(maze.at(2)),
    }
    against_tal_vardy("paper-128", (128, 64, "CRC4"), (1, 2, 4, 8), [1, 2, 3], learners)


def long_code_with_changes() -> None:
    """Each learner has 200,000 episodes from 1 dB on. Its one code is tested at every level."""
    real, levels, seeds = pg.Scenario(128, 64, "CRC4", 8, "scl", ebn0_db=1), [1, 2, 3], 15
    genie, ours = (
        replace(real, decoder="genie"),
        pa.SarsaLambda.training_settings(real.at(2), 1, {}),
    )
    learners = {
        "the paper's SARSA": ("sarsa", genie, {}),
        "with `spread`": ("sarsa", genie, {"spread": ours["spread"]}),
        "with `spread` and `race`": ("sarsa", genie, ours),
        "the paper's, CRC in the reward": ("sarsa", real, {}),
        "with both, CRC in the reward": ("sarsa", real, ours),
        "`paired`, CRC in the reward": ("paired", real, {}),
    }
    codes = {
        label: learned_codes(agent, maze, seeds, 200_000, at=1.0, **settings)
        for label, (agent, maze, settings) in learners.items()
    }
    (rule,) = pa.bench("rank-weight", pa.Task("rule", real, 1), seeds=1).runs
    codes["`rank-weight`, no frames"] = [pg.PolarCode.from_dict(rule["code"])]
    named = {f"{label} {i}": code for label in codes for i, code in enumerate(codes[label])}
    tests = [
        compare(at, named | {"tal-vardy": standard_code("tal-vardy", at)}, 2 * ERRORS)
        for at in map(real.at, levels)
    ]
    figure, rows = new_figure(), []
    axes = figure.add_subplot()
    draw_fers(axes, levels, [test.result("tal-vardy") for test in tests], "tal-vardy", 0)
    for index, label in enumerate(codes, 1):
        runs = [f"{label} {i}" for i in range(len(codes[label]))]
        ratios = [[test.ratio(run, "tal-vardy").ratio for run in runs] for test in tests]
        cells = [f"{spread(each)}, {sum(ratio < 1 for ratio in each)}" for each in ratios]
        cells = cells if runs[1:] else [f"{each[0]:.2f}" for each in ratios]
        rows.append([label, *cells])
        medians = [median_run([test.result(run) for run in runs]) for test in tests]
        draw_fers(axes, levels, medians, label.replace("`", ""), index)
    finish(axes, f"{real.size_name}, {real.decoder_name}")
    save_figure(figure, RESULTS / "paper-128-changes.png")
    report("paper-128-changes", table(["learner", *(f"{level} dB" for level in levels)], rows))


def mazes() -> None:
    """The policy of seed 0, and what 20 seeds find."""
    figure, rows = new_figure(11, 6), []
    for size, episodes, settings in [
        (1, 2000, {}),
        (2, 2000, {"lam": 0.3}),
        (2, 500_000, {"lam": 0.3}),
        (2, 500_000, {}),
    ]:
        maze = pg.Scenario(16, 8, None, size, "genie", ebn0_db=0)
        agent = pa.SarsaLambda(gym.make(pg.ENV_ID, **maze.to_dict()), **settings).learn(episodes)
        found = Counter(
            code.info_set for code in learned_codes("sarsa", maze, 20, episodes, **settings)
        )
        tied = found[(5, *PAPERS_SETS[2][1:])] if size == 2 else ""
        rows.append(
            [
                maze.decoder_name,
                f"{episodes:,}",
                agent.describe()["lam"],
                found[PAPERS_SETS[size]],
                tied,
            ]
        )
        if not settings:
            axes = figure.add_subplot(1, 2, size)
            paths = {"learned": agent.code(), "the paper's": pg.PolarCode(16, PAPERS_SETS[size])}
            draw_maze(axes, paths, agent.preferences())
            axes.set_title(str(maze))
    save_figure(figure, RESULTS / "paper-mazes.png")
    header = [
        "decoder",
        "episodes",
        "λ",
        "the paper's code, of 20 seeds",
        "the code with bit 5 for bit 3",
    ]
    report("paper-mazes", table(header, rows))


def training_length() -> None:
    """Separate runs of each length, so that every schedule runs to its end."""
    figure = new_figure(10, 4)
    cases = [
        (
            pg.Scenario(16, 8, None, 2, "genie", ebn0_db=0),
            [200, 2000, 20_000, 200_000],
            SHORT_ERRORS,
        ),
        (
            pg.Scenario(128, 64, None, 8, "genie", ebn0_db=2),
            [20_000, 80_000, 200_000],
            2 * ERRORS,
        ),
    ]
    rows = []
    for panel, (maze, lengths, errors) in enumerate(cases, 1):
        axes, standard = figure.add_subplot(1, 2, panel), standard_code("tal-vardy", maze)
        reference = compare(maze, {"it": standard}, 20 * errors).result("it")
        for index, agent in enumerate(("sarsa", "paired")):

            def measure(
                code: pg.PolarCode, maze: pg.Scenario = maze, errors: int = errors
            ) -> pg.FerResult:
                return pg.simulate(
                    code,
                    maze.list_size,
                    maze.ebn0_db,
                    decoder="genie",
                    min_errors=errors,
                    workers=1,
                )

            runs = [
                in_threads(measure, learned_codes(agent, maze, 5, length)) for length in lengths
            ]
            draw_fers(axes, lengths, [median_run(results) for results in runs], agent, index)
            fers = np.array([[result.fer for result in results] for results in runs])
            axes.plot(lengths, fers, ".", color=COLOURS[index], alpha=0.4)
            rows += [
                [maze, agent, f"{length:,}", spread(list(each / reference.fer))]
                for length, each in zip(lengths, fers, strict=True)
            ]
        draw_baselines(axes, {"tal-vardy": reference.fer})
        axes.set_xscale("log")
        axes.set_xticks(lengths, [f"{length:,}" for length in lengths])
        axes.set_xticks([], minor=True)
        finish(axes, str(maze), "Training episodes")
    save_figure(figure, RESULTS / "paper-episodes.png")
    report("paper-episodes", table(["case", "learner", "episodes", "FER / Tal–Vardy's"], rows))


if __name__ == "__main__":
    run_parts(__doc__, genie, short_code, mazes, long_code, long_code_with_changes, training_length)
