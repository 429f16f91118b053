"""Turn restrictions in OpenStreetMap files. GDAL reads the ways, but drops a relation's roles."""

from dataclasses import dataclass
from pathlib import Path
from typing import cast

import osmium
from osmium.filter import IdFilter, TagFilter
from osmium.osm import Node, Relation

from ...errors import InputError
from ..roads.osm_tags import ACCESS_KEYS


@dataclass(frozen=True)
class Restriction:
    """`via` is a node's longitude and latitude; None if it is a way, or is not in the file."""

    id: int
    only: bool
    from_ways: list[int]
    to_ways: list[int]
    via: tuple[float, float] | None


def read_restrictions(path: Path, profile: str) -> list[Restriction]:
    """Return those that bind the profile's travellers at all times."""
    found = []
    try:
        relations = osmium.FileProcessor(path, osmium.osm.RELATION)
        for relation in relations.with_filter(TagFilter(("type", "restriction"))):
            if kind := _kind(dict(relation.tags), profile):
                members = [
                    (each.role, each.type, each.ref) for each in cast(Relation, relation).members
                ]
                found.append((relation.id, kind.startswith("only_"), members))
        via_nodes = {ref for *_, members in found for role, kind, ref in members if kind == "n"}
        nodes = osmium.FileProcessor(path, osmium.osm.NODE)
        if min(via_nodes, default=0) >= 0:  # editors number new nodes below zero
            nodes = nodes.with_filter(IdFilter(via_nodes))
        wanted = (cast(Node, node) for node in (nodes if found else ()) if node.id in via_nodes)
        places = {node.id: (node.lon, node.lat) for node in wanted}
    except (RuntimeError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path} cannot be read as OSM ({error}). Export it again.") from None

    def restriction(number: int, only: bool, members: list[tuple[str, str, int]]) -> Restriction:
        ways = [[ref for *role, ref in members if role == [end, "w"]] for end in ("from", "to")]
        via = [
            places.get(ref) if kind == "n" else None for role, kind, ref in members if role == "via"
        ]
        return Restriction(number, only, ways[0], ways[1], via[0] if len(via) == 1 else None)

    return [restriction(*each) for each in found]


def _kind(tags: dict[str, str], profile: str) -> str:
    modes = ACCESS_KEYS[profile][1:]
    if set(modes) & {mode.strip() for mode in tags.get("except", "").split(";")}:
        return ""
    keys = [f"restriction:{mode}" for mode in reversed(modes)] + ["restriction"] * (
        profile != "foot"
    )
    kind = next((tags[key] for key in keys if key in tags), "")
    return kind if kind.startswith(("no_", "only_")) and not kind.endswith("_on_red") else ""
