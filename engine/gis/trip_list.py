"""Demand from a table with one row per origin and destination."""

import numpy as np

from ..arrays import Ints, Objects
from ..errors import InputError, counted, listing
from ..network.demand import Demand
from ..scenario import OPTIONS
from .labels import locate
from .table import Table


def read_trip_list(table: Table, zone_ids: Objects) -> Demand:
    """Return all trips, intrazonal ones included, times the demand scale."""
    if not len(table.frame):
        raise InputError(f"{table.name} has no rows. Add the trips, or choose another table.")
    origin_field, destination_field, trips_field = (
        table.required_field(name) for name in ("origin_field", "destination_field", "trips_field")
    )
    origin = zone_indices(table, origin_field, zone_ids)
    destination = zone_indices(table, destination_field, zone_ids)
    trips = table.numbers(trips_field)
    table.refuse(np.isnan(trips), trips_field, "Enter the number of trips, or 0 for none.")
    if not trips.any():
        raise InputError(
            f"{table.name}: {trips_field} is zero in every row, so there is nothing to assign. "
            f"Check {OPTIONS['trips_field'].reference}."
        )
    return Demand.from_rows(origin, destination, trips * table.scenario.demand_scale)


def zone_indices(table: Table, field: str, zone_ids: Objects) -> Ints:
    labels = table.labels(field)
    zone = locate(labels, zone_ids)
    unknown = zone < 0
    known = f"The zones are {listing(zone_ids)}."
    if unknown.all():
        advice = f"No {field} matches a zone. {known} Check {OPTIONS['zone_field'].reference}."
    else:
        strangers = list(dict.fromkeys(labels[unknown]))
        advice = (
            f"The table has {counted(len(strangers), 'unknown zone')}: {listing(strangers)}. "
            "Correct the id, add the zone, or delete the row."
        )
    table.refuse(unknown, field, advice)
    return zone
