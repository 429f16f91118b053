"""CSV files as people and spreadsheets save them."""

import csv
import io
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..scenario import Scenario, fold
from ..text import read_text
from .table import Table

SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
_DELIMITERS = ",;\t|"
_LINES_SEARCHED = 30


def read_delimited(path: Path, scenario: Scenario, expected: Collection[str]) -> Table:
    """Read every cell as text. The header is the early line that has most `expected` names."""
    lines = list(io.StringIO(read_text(path)))
    start, delimiter = _find_header(lines[:_LINES_SEARCHED], {fold(name) for name in expected})
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    numbered: dict[int, list[str]] = {}
    try:
        for row in reader:
            text = "".join(row)
            if any(part.count(delimiter) >= 2 for part in text.split("\n")[1:]):
                line = max(numbered, default=start) + 1
                raise InputError(f"{path}, line {line}: a quote swallows the next rows. Close it.")
            if text.strip():
                numbered[start + reader.line_num] = row
    except csv.Error as error:
        raise InputError(
            f"{path}, line {start + reader.line_num}: {error}. Look for an unclosed quote."
        ) from None
    if not numbered:
        raise InputError(f"{path} is empty. It needs the columns {', '.join(expected)}.")
    header = [name.strip() for name in numbered.pop(min(numbered))]
    while not header[-1]:
        header.pop()
    for line, row in numbered.items():
        if len(row) == len(header):
            continue
        if "".join(row[len(header) :]).strip():
            raise InputError(
                f"{path}, line {line} has more cells than the header's {len(header)}. "
                f"Put quotes around any value that contains {delimiter!r}."
            )
        numbered[line] = (row + [""] * len(header))[: len(header)]
    frame = pd.DataFrame(list(numbered.values()), list(numbered), header, dtype=object)
    return Table(str(path), frame, scenario, "line", comma_locale=delimiter == ";")


def _find_header(lines: list[str], expected: set[str]) -> tuple[int, str]:
    def likeness(candidate: tuple[int, str]) -> tuple[int, int]:
        number, delimiter = candidate
        cells = [fold(cell).strip('"') for cell in lines[number].split(delimiter) if cell.strip()]
        return len(expected.intersection(cells)), min(len(cells), len(expected))

    candidates = [(number, mark) for number in range(len(lines)) for mark in _DELIMITERS]
    return max(candidates, key=likeness, default=(0, ","))
