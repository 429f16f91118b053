"""Ids as labels: 7, "7" and 7.0 are one id, and no id is ever a position."""

import re
import unicodedata

import numpy as np
import pandas as pd

from ..arrays import Ints, Objects

_WHOLE_NUMBER = re.compile(r"(-?\d+)\.0+")


def as_labels(column: "pd.Series") -> Objects:
    """Return each value as text, and a missing one as the empty string."""
    codes, values = pd.factorize(column)
    return np.array([*map(_label, values), ""], dtype=object)[codes]


def locate(labels: Objects, known: Objects) -> Ints:
    """Return each label's index in `known`, or −1.

    Spreadsheets drop leading zeros and people vary case and spacing, so a label without an exact
    match may still match on those terms, if only one known label does.
    """
    codes, distinct = pd.factorize(labels)
    exact = {label: index for index, label in enumerate(known)}
    loose: dict[str, int] = {}
    for index, label in enumerate(known):
        loose[_loosely(label)] = -1 if _loosely(label) in loose else index
    found = [exact.get(label, loose.get(_loosely(label), -1)) for label in distinct]
    return np.array(found, dtype=np.int64)[codes]


def _label(value: object) -> str:
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    text = unicodedata.normalize("NFC", str(value)).strip()
    whole = _WHOLE_NUMBER.fullmatch(text)
    return whole[1] if whole else text


def _loosely(label: str) -> str:
    plain = " ".join(label.casefold().split())
    return plain.lstrip("0") if plain.isdigit() else plain
