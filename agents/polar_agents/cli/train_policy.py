"""`polar-maze train-policy`."""

from typing import Annotated

from typer import Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import progress_bar, show
from polar_agents.output.runs import AutoFolder
from polar_agents.policy.learned import POLICY_FILE


def train_policy(
    family: Annotated[
        str, Option(help="train, or a JSON file that lists your own scenarios.")
    ] = "train",
    frames: Annotated[
        int | None, o.count_option("The budget; by default about half an hour on two cores.")
    ] = None,
    seed: o.Seed = 0,
    workers: o.Workers = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Train one policy for a whole family of scenarios, as the `learned` one was."""
    folder = out or AutoFolder()
    with progress_bar() as progress:
        policy = pa.train_policy(
            family,
            frames=frames,
            seed=seed,
            workers=workers,
            out=folder,
            overwrite=overwrite,
            progress=progress,
        )
    made = policy.provenance
    summary = (
        f"Policy {policy.digest}: {made['frames_used']:,} frames in {made['episodes']:,} episodes."
        f"\nGive its {POLICY_FILE} to `baseline learned` or `evaluate learned`, with --policy."
    )
    report = {"policy": policy.digest, "provenance": made, "coverage": policy.coverage}
    show(as_json, report, folder, summary)
