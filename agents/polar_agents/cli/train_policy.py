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
        str,
        Option(
            help="The scenarios to train on: train or train-profiles, which are built in, or a "
            "JSON file that lists your own."
        ),
    ] = "train",
    start: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Continue from the weights of this policy file, or give 'learned' for the "
            "package's own policy. By default, start from random weights.",
        ),
    ] = None,
    frames: Annotated[
        int | None,
        count_option(
            "The number of frames to train on. The default takes about half an hour on two cores."
        ),
    ] = None,
) -> None:
    """Train one policy that constructs codes of many sizes.

    The policy learns on a family of scenarios, and then gives a code for a new scenario without any
    simulation. The package's own policy, which other commands call "learned", was trained in this
    way.
    """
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
        f"Trained the policy {policy.digest} on {made['frames_used']:,} frames in "
        f"{made['episodes']:,} episodes.\nTo use it, give its {POLICY_FILE} as --policy to "
        "`baseline learned` or `evaluate learned`."
    )
    report = {"policy": policy.digest, "provenance": made, "coverage": policy.coverage}
    output.show(report, summary)
