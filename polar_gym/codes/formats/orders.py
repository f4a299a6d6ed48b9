"""Reads and writes a reliability order that stands under a header of numbers, as AFF3CT's does."""

import numpy as np

from polar_gym.checks import InputError
from polar_gym.codes.formats import tables
from polar_gym.codes.formats.conventions import Conventions
from polar_gym.codes.formats.tables import Row, is_number
from polar_gym.text.cells import as_number

AFF3CT = Conventions(kind="order", first="best", base=0)
_AFF3CT_CHANNELS = ("awgn", "bec", "bsc")
_AFF3CT_HEADER_TOKENS = 3  # N, the channel and its noise
_MOST_HEADER_LINES = 3  # of one number each


def parse_aff3ct(rows: list[Row]) -> np.ndarray | None:
    """Return the order, or None unless the rows after any title are N, a channel and its noise."""
    start = next((i for i, (_, tokens) in enumerate(rows) if is_number(tokens[0])), 0)
    cells = [(line, token) for line, tokens in rows[start:] for token in tokens]
    if len(cells) < _AFF3CT_HEADER_TOKENS:
        return None
    length, channel = (token for _, token in cells[:2])
    if not is_number(length) or channel.lower() not in _AFF3CT_CHANNELS:
        return None
    stated = as_number(length)
    order = tables.numbers([(line, [token]) for line, token in cells[_AFF3CT_HEADER_TOKENS:]])
    if stated != len(order):
        raise InputError(f"It announces {stated:g} indices but has {len(order)}; export it again.")
    return order


def rows_under_header(rows: list[Row], given: Conventions) -> list[Row] | None:
    """Return the rows of an order of N bits that stands under N and other lines of one number."""
    if given.kind not in (None, "order") or given.lists:
        return None
    for header_lines in range(1, min(_MOST_HEADER_LINES + 1, len(rows))):
        if len(rows[header_lines - 1][1]) > 1:
            return None
        body = rows[header_lines:]
        order = [token for _, tokens in body for token in tokens]
        # In a plain column of numbers, only an option can tell a header from the first entries.
        is_set_apart = given.first or given.kind or len(body[0][1]) > 1
        if is_set_apart and rows[0][1] == [str(len(order))] and all(map(is_number, order)):
            is_permutation = tables.counts_rows(np.sort(tables.numbers(body)))
            return body if is_permutation else None
    return None


def format_aff3ct(numbers: np.ndarray, rules: Conventions) -> bytes:
    """Return AFF3CT's file of an order, marked as valid for AWGN at any noise level."""
    return f"{len(numbers)}\nawgn\n*\n{' '.join(map(str, numbers))}\n".encode()
