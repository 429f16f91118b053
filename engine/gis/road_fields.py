"""What the fields of a road layer say about each feature."""

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats, Ints
from ..errors import counted
from ..scenario import OPTIONS
from .labels import as_labels
from .table import Table

_BPR_ALPHA, _BPR_BETA = 0.15, 4.0
_OR_EMPTY = "Correct it, empty it to use the default, or delete the road to close it."
_DIRECTIONS = {
    **dict.fromkeys(("", "0", "no", "n", "false", "b", "both"), 0),
    **dict.fromkeys(("1", "yes", "y", "true", "ft", "forward"), 1),
    **dict.fromkeys(("-1", "tf", "reverse", "backward"), -1),
}


def read_road_fields(table: Table, km: Floats, notes: list[str]) -> pd.DataFrame:
    """Return one row per feature, with every gap filled and every default noted.

    `km` is each feature's length, or NaN if the layer has no CRS; `free_time` is then NaN
    wherever it would have come from a speed.
    """
    direction = _direction(table, notes)
    toll = np.nan_to_num(table.numbers(table.field("toll_field")))
    by_type = "toll_weight" in (table.scenario.parameters.get("purc_types") or "")
    if toll.any() and not table.scenario.toll_weight and not by_type:
        notes.append(
            f"{table.name} has tolls, but they have no effect until "
            f"{OPTIONS['toll_weight'].reference} is set."
        )
    return pd.DataFrame(
        {
            "source_id": _source_ids(table),
            "direction": direction,
            "free_time": _free_time(table, km, notes),
            "capacity": _capacity(table, direction, notes),
            "alpha": _bpr_parameter(table, "alpha_field", _BPR_ALPHA, notes),
            "beta": _bpr_parameter(table, "beta_field", _BPR_BETA, notes),
            "toll": toll,
            "allocation": table.numbers(table.field("allocation_field"), positive=True),
        }
    )


def _source_ids(table: Table) -> "pd.Series":
    """Keep whole numbers as numbers and the rest as text, so that ids join back to the layer."""
    field = table.field("id_field")
    ids = table.frame[field] if field else pd.Series(table.frame.index.to_flat_index())
    ids = ids.reset_index(drop=True)
    if pd.api.types.is_numeric_dtype(ids) and _whole(ids.dropna()):
        return ids.astype("Int64")
    return pd.Series(as_labels(ids), dtype=object).replace("", None)


def _whole(numbers: "pd.Series") -> bool:
    return bool(((numbers % 1 == 0) & (numbers.abs() < 2**63)).all())


def _direction(table: Table, notes: list[str]) -> Ints:
    """Return 1 along the line only, −1 against it only, and 0 both ways."""
    field = table.field("oneway_field")
    if field is None:
        notes.append(f"{table.name}: no one-way field is read, so all roads are two-way.")
        return np.zeros(len(table.frame), np.int64)
    words = pd.Series(as_labels(table.frame[field]), dtype=object).str.lower()
    meanings, used = dict(_DIRECTIONS), set(words)
    # Letters depend on their company. Beside B (both), F and T are Geofabrik's directions and not
    # false and true; beside FT and TF, N is ArcGIS's closed road and not "no".
    if "b" in used:
        meanings.update(f=1, t=-1)
    if used & {"ft", "tf"}:
        del meanings["n"]
    direction = words.map(meanings)
    advice = "Use yes or 1 (along the line), -1 (against it), or no, 0 or nothing (both ways)."
    table.refuse(direction.isna().to_numpy(), field, advice)
    return direction.to_numpy(np.int64)


def _free_time(table: Table, km: Floats, notes: list[str]) -> Floats:
    minutes = table.numbers(table.field("time_field"))
    untimed = np.isnan(minutes)
    speed = np.full(len(minutes), np.nan)
    # A speed that the time overrides is not read, so it may be anything.
    speed[untimed] = table.subset(untimed).numbers(
        table.field("speed_field"), positive=True, remedy=_OR_EMPTY
    )
    default = table.scenario.default_speed
    outcome = f"{OPTIONS['default_speed'].reference}, {default:g} km/h, applies"
    _note_gaps(table, untimed & np.isnan(speed), "speed or time", outcome, notes)
    return np.where(untimed, 60 * km / np.nan_to_num(speed, nan=default), minutes)


def _capacity(table: Table, direction: Ints, notes: list[str]) -> Floats:
    scenario = table.scenario
    capacity = table.numbers(table.field("capacity_field"), positive=True, remedy=_OR_EMPTY)
    unset = np.isnan(capacity)
    lanes = np.full(len(capacity), np.nan)
    lanes[unset] = table.subset(unset).numbers(
        table.field("lanes_field"), positive=True, remedy=_OR_EMPTY
    )
    by_lanes = ~np.isnan(lanes)
    capacity[by_lanes] = (scenario.lane_capacity * lanes / np.where(direction, 1, 2))[by_lanes]
    outcome = f"each lane carries {scenario.lane_capacity:g}, and two directions share the lanes"
    _note_gaps(table, by_lanes, "capacity", outcome, notes)

    default, option = scenario.default_capacity, OPTIONS["default_capacity"].reference
    outcome = f"{option}, {default:g}, applies" if default else f"congestion is off; set {option}"
    _note_gaps(table, np.isnan(capacity), "capacity or lanes", outcome, notes)
    return np.where(np.isnan(capacity), default or np.inf, capacity)


def _bpr_parameter(table: Table, option_name: str, default: float, notes: list[str]) -> Floats:
    field = table.field(option_name)
    values = table.numbers(field)
    if field:
        _note_gaps(table, np.isnan(values), field, f"{default:g} applies", notes)
    return np.nan_to_num(values, nan=default)


def _note_gaps(table: Table, gaps: Bools, what: str, outcome: str, notes: list[str]) -> None:
    if gaps.any():
        roads = f"{counted(int(gaps.sum()), 'road')} ({table.rows(gaps)})"
        notes.append(
            f"{table.name} gives no {what} for {'any road' if gaps.all() else roads}: {outcome}."
        )
