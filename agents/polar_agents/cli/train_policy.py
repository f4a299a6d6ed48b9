"""`polar-maze train-policy`."""

from typing import Annotated

from typer import Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import progress_bar
from polar_agents.cli.values import count_option
from polar_agents.policy.learned import POLICY_FILE


def train_policy(
    run: o.RunOptions,
    output: o.OutputOptions,
    family: Annotated[
        str, Option(help="train, train-profiles, or a JSON file that lists your own scenarios.")
    ] = "train",
    start: Annotated[
        str | None,
        Option(metavar="FILE", help="Go on from this policy; learned is the package's own."),
    ] = None,
    frames: Annotated[
        int | None, count_option("The budget; by default about half an hour on two cores.")
    ] = None,
) -> None:
    """Train one policy for a whole family of scenarios, as the `learned` one was."""
    with progress_bar() as progress:
        policy = pa.train_policy(
            family,
            start=start,
            frames=frames,
            progress=progress,
            **run.arguments(),
            **output.arguments(),
        )
    made = policy.provenance
    summary = (
        f"Policy {policy.digest}: {made['frames_used']:,} frames in {made['episodes']:,} episodes."
        f"\nGive its {POLICY_FILE} to `baseline learned` or `evaluate learned`, with --policy."
    )
    report = {"policy": policy.digest, "provenance": made, "coverage": policy.coverage}
    output.show(report, summary)
