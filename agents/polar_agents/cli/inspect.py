"""`polar-maze inspect`."""

from collections import Counter
from typing import Annotated

from typer import Option

import polar_gym as pg
from polar_agents.cli import options as o
from polar_agents.cli.display import code_text
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.inputs import one_code
from polar_agents.output.tables import printable
from polar_gym.codes.constructions.fixed import dominating, row_weights
from polar_gym.files import json_text


def inspect(
    source: o.Code,
    size: o.SizeOptions,
    code_file: o.CodeFileOptions,
    max_weight: Annotated[int | None, Option(help="Count all words up to this weight.")] = None,
    effort: Annotated[float, Option(help="Scales the search for low-weight codewords.")] = 1,
    as_json: o.Json = False,
) -> None:
    """Describe a code: its size, its minimum distance and its low-weight codewords."""
    code = one_code(source, CodeReader(size.asked, code_file.given()))
    weights = pg.low_weights(code, max_weight, effort=effort)
    of_information_rows = row_weights(code.n, code.rate_matching)[code.info_mask]
    rows = dict(sorted(Counter(of_information_rows.tolist()).items()))
    better_frozen = None if code.rate_matching else int(dominating(code.info_mask).sum()) - code.k
    if as_json:
        sizes = {name: getattr(code, name) for name in ("k", "payload_bits", "length", "rate")}
        structure = {"row_weights": rows, "frozen_out_of_order": better_frozen}
        print(json_text({"code": code.to_dict(), **sizes, **structure, **weights.to_dict()}))
        return

    print(
        f"{printable(source)}: n = {code.n}, k = {code.k}, {code.crc or 'no CRC'}; "
        f"{code.payload_bits} payload bits, rate {code.rate:.3g}"
    )
    print(code_text(code))
    print(f"Rows: {', '.join(f'{count} of weight {weight}' for weight, count in rows.items())}")
    if better_frozen is not None:
        print(f"Frozen bits that on every channel beat some information bit: {better_frozen}")
    print(weights)
