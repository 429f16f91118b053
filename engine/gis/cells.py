"""Finds the table in rows of text cells, whether of a CSV file or a spreadsheet."""

from collections import Counter
from collections.abc import Collection
from itertools import islice

import pandas as pd

from ..errors import InputError
from ..scenario import fold

ROWS_SEARCHED = 30


def frame_of(
    name: str, rows: dict[int, list[str]], expected: Collection[str], surplus_advice: str
) -> pd.DataFrame:
    """Return the rows below the header, by their numbers. `rows` must hold no empty one.

    The header is the early row with most `expected` names, or else the first of the usual width.
    """
    if not rows:
        raise InputError(f"{name} is empty. Add a header and the rows, or choose another file.")
    early = {number: _trimmed(row) for number, row in islice(rows.items(), ROWS_SEARCHED)}
    widths = Counter(map(len, early.values()))
    usual, known = max(widths, key=lambda width: (widths[width], width)), set(map(fold, expected))

    def likeness(number: int) -> tuple[int, bool]:
        names = len(known.intersection(map(fold, early[number])))
        return names if names > 1 else 0, len(early[number]) >= usual  # a title may hold one name

    start = max(early, key=likeness)
    header = [cell.strip() for cell in early[start]]
    body = {number: row for number, row in rows.items() if number > start}
    for number, row in body.items():
        if len(row) == len(header):
            continue
        if len(_trimmed(row)) > len(header):
            raise InputError(
                f"{name}, line {number} has more cells than the header's {len(header)}. "
                f"{surplus_advice}"
            )
        body[number] = (row + [""] * len(header))[: len(header)]
    return pd.DataFrame(list(body.values()), list(body), header, dtype=object)


def _trimmed(row: list[str]) -> list[str]:
    return row[: 1 + max(place for place, cell in enumerate(row) if cell.strip())]
