"""`export`: write all that it takes to build a code's encoder and decoder, with test vectors."""

import os
from pathlib import Path
from typing import Any

from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.inputs import code_and_receiver
from polar_agents.handover.c_header import c_header
from polar_agents.handover.debugging import check_debug_frames
from polar_agents.handover.export_request import ExportRequest
from polar_agents.handover.guides import guide_for
from polar_agents.handover.specification import specification_of
from polar_agents.handover.vectors import Vectors, level_where_some_fail
from polar_agents.output.runs import Out, holds_run, open_run
from polar_gym import InputError, PolarCode, Receiver, Scenario, checks
from polar_gym.channel.levels import stated_level
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.channel.models import channel_model
from polar_gym.codes.code import check_code
from polar_gym.codes.scenario import warn_of_idle_demapper
from polar_gym.codes.size import Size
from polar_gym.decoding.decoder import checked_decoder
from polar_gym.files import PathLike, json_text, write_text

GUIDE = "README.md"
SPECIFICATION = "specification.json"
HEADER = "code.h"
_MOST_NUMBERS = 10**7  # in one file of test vectors
# Earlier releases made their vectors at the level where the normal approximation has this FER.
_EARLIER_LIMIT_FER = 0.02


def export(
    code: PolarCode | PathLike,
    out: Out,
    *,
    list_size: int | None = None,
    decoder: Any = None,
    receiver: Any = None,
    channel: Any = "awgn",
    ebn0_db: float | None = None,
    esn0_db: float | None = None,
    probability: float | None = None,
    frames: int = 100,
    seed: int | None = 0,
    overwrite: bool = False,
    debug_frames: Any = None,
) -> dict[str, Any]:
    """Write a specification and test vectors for implementing a code's encoder and decoder.

    The folder `out` gets a guide, the parameters as JSON and as a C header, and the test vectors.
    The decoder must be the list decoder, "scl" or "adaptive".

    Args:
        code: A code, its file, or the output folder of `design`. A folder also supplies its
            receiver, except where other arguments change that.
        frames: The number of test vectors. If you give no noise level, they are made at one where
            about one frame in ten fails.
        debug_frames: The numbers, from 0, of test vectors for which to also write the decoder's
            LLRs at each stage and its list after each bit. They can be added to an existing export.

    Returns:
        The content of specification.json.

    >>> specification = pa.export(pg.nr_code("uplink", payload=32, length=108), "kit")
    """
    shorthand: dict[str, Any] = {"list_size": list_size, "decoder": decoder}
    if isinstance(code, str | os.PathLike):
        reader = CodeReader(Size(), None)
        code, receiver = code_and_receiver(os.fspath(code), reader, receiver, **shorthand)
    else:
        receiver = Receiver.of(receiver, **shorthand)
        warn_of_idle_demapper([check_code(code)], [receiver])
    if not receiver.algorithm.runs_on_list_kernel:
        raise InputError(
            f"An export states the rules of our list decoder, so it cannot describe the decoder "
            f"{receiver.algorithm.name}. Give {checks.option('decoder')} as scl to export the code "
            "with that one."
        )
    batch_decoder = checked_decoder(code, receiver, is_mother=False)
    seed = checks.seed(seed)
    frames = checks.count("frames", frames, 1, _MOST_NUMBERS // max(code.n, batch_decoder.width))
    if out is None:
        raise InputError("out is None; give a folder for the export.")
    stated = stated_level(ebn0_db, esn0_db, probability)
    model = channel_model(channel)
    level = stated or model.any_level()
    request = ExportRequest(
        batch_decoder,
        Scenario.of(code, receiver=receiver, channel=model, **level),
        is_level_open=not (stated or model.has_one_level),
        frames=frames,
        seed=seed,
        out=out,
        overwrite=overwrite,
        debug_frames=check_debug_frames(debug_frames, frames, batch_decoder),
    )
    return _write_folder(_with_level(request))


def _with_level(request: ExportRequest) -> ExportRequest:
    """Return the request with a noise level for its test vectors, if the caller left that open.

    A folder that an earlier release wrote keeps its level, so that the same command still works.
    """
    if not request.is_level_open:
        return request
    if not request.has_usual_limit:  # no earlier release had such a link
        return request.at(level_where_some_fail(request))
    earlier_level = ebn0_at_limit(request.scenario, _EARLIER_LIMIT_FER)
    earlier = request.at(earlier_level)
    if not request.overwrite and holds_run(request.out, "export", earlier.identity()):
        return earlier
    return request.at(level_where_some_fail(earlier))


def _write_folder(request: ExportRequest) -> dict[str, Any]:
    """Make the test vectors, write all the files, and return the specification."""
    vectors = Vectors.of(request)
    specification = specification_of(request.code, request.scenario.receiver)
    specification["vectors"] = vectors.description(request)
    files = {
        GUIDE: guide_for(request),
        SPECIFICATION: f"{json_text(specification)}\n",
        HEADER: c_header(specification, GUIDE),
        **vectors.files(request),
    }
    with open_run(request.out, "export", request.identity(), list(files), request.overwrite) as run:
        for name, text in files.items():
            write_text(Path(run.folder or "", name), text)
    return specification
