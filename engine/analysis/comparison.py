"""The result fields of links and paths, for one model or two."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats

Columns = dict[str, Floats]


def side_by_side(by_tag: Mapping[str, Columns]) -> Columns:
    """Return the first model's columns and, if there are two models, each one's under its tag."""
    columns = dict(next(iter(by_tag.values()), {}))
    if len(by_tag) > 1:
        for name in list(columns):
            columns |= {f"{name}_{tag}": own[name] for tag, own in by_tag.items()}
    return columns


def difference(first: Floats, second: Floats) -> Columns:
    """Return first minus second, also in percent of the first; that is NaN where it is empty.

    Source: Du, Tan and Chen, Figures 11 and 12.
    """
    diff = first - second
    with np.errstate(all="ignore"):
        percent = 100 * diff / first
    return {"diff": diff, "diff_pct": np.where(np.isfinite(percent), percent, np.nan)}
