"""Writes the README's headline figures, from the tables that the other scripts have published."""

import re

from common import parser, published, report

NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def column(block: str, heading: str) -> dict[str, str]:
    """Return one column of a published table, by each row's first cell."""
    return {next(iter(row.values())): row[heading] for row in rows(block)}


def rows(block: str) -> list[dict[str, str]]:
    """Return the rows of a published table, each with its cells by their headings."""
    lines = [line for line in published(block).splitlines() if line.startswith("|")]
    header, _, *body = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return [dict(zip(header, cells, strict=True)) for cells in body]


def value(cell: str) -> float:
    """Return the first number of a cell, which may go on with an interval."""
    return float(NUMBER.search(cell)[0])


def fewer(ratio: float) -> str:
    """Return a ratio of FERs in words."""
    return f"{abs(1 - ratio):.0%} {'fewer' if ratio < 1 else 'more'}"


def learning() -> str:
    ratios = {
        agent: value(cell) for agent, cell in column("hidden-fresh", "FER / best rule").items()
    }
    return (
        "**Learning beats formulas on a channel that the agent is not told.** On tasks that "
        f"nothing was tuned on, our best learner loses [{fewer(ratios['paired'])} frames]"
        "(docs/results/rankings.md#on-fresh-draws) than the best formula, and a tuned evolution "
        f"strategy {fewer(ratios['evolution'])}. Neither uses the rewards of the single steps, "
        "so there is room for an RL method that does."
    )


def paper() -> str:
    short = value(column("paper-16", "2 dB")["SCL-2"])
    long = value(column("paper-128-changes", "2 dB")["the paper's SARSA"])
    return (
        "**The paper [reproduces in part](docs/results/paper.md).** With our settings and a list "
        f"decoder at 2 dB, its SARSA's code of 16 bits loses {fewer(short)} frames than the "
        f"textbook code. At 128 bits it loses {fewer(long)}, and needs two changes of ours to get "
        "ahead."
    )


def against_5g() -> str:
    binary = value(column("lengths-gain", "gain over 5G uplink, CRC11, dB")["design, CRC11"])
    on_qam = [value(cell) for cell in column("qam-design-gains", "gain").values()]
    return (
        "**Designed codes need less power than 5G's**, with the same CRC and list size. They gain "
        f"[{binary:.2f} dB](docs/results/designs.md) for 100 bits in 200. On QAM they gain "
        f"[{min(on_qam):.2f} to {max(on_qam):.2f} dB](docs/results/qam.md) over 5G's best "
        "modulation, at the cost of a higher peak power and a decoder in the transmitter."
    )


def against_records() -> str:
    ratios = [value(cell) for cell in column("low-rates", "ours / record").values()]
    return (
        "**They match or beat [the published records]"
        "(docs/results/designs.md#against-the-published-records)** at the SNR that they are "
        "designed for. Where about one frame in a million is lost, our codes of four lengths lose "
        f"between {fewer(max(ratios))} and {fewer(min(ratios))} frames."
    )


def speed() -> str:
    cells = [row["its decoder"] for row in rows("adaptive-speed")]
    factors = [value(cell.partition("(")[2]) for cell in cells]
    return (
        f"**The list decoder is [{min(factors):.0f} to {max(factors):.0f} times as fast]"
        "(docs/results/speed.md)** as the fastest one in AFF3CT, a simulator in C++. Without a "
        "list, AFF3CT's 8-bit mode is faster than ours."
    )


def headlines() -> str:
    parts = (learning, paper, against_5g, against_records, speed)
    return "\n".join(f"- {part()}" for part in parts)


if __name__ == "__main__":
    parser(__doc__).parse_args()
    report("headlines", headlines())
