"""Carries the flows and paths of an earlier result over to a network that may have changed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from .arrays import Floats, Ints, matches, offsets_of, owners, pair_numbers, ranges, sums_by
from .catalogue import MODELS
from .gis.inputs import Inputs
from .gis.labels import locate
from .gis.matching import same_links
from .gis.result import read_result
from .gis.state import State
from .network.demand import Demand, pair_keys
from .network.paths import PathSet


@dataclass(frozen=True, eq=False)
class WarmStart:
    """On the new network's roads. A pair may have no path left."""

    flows: dict[str, Floats]  # by model; the first serves those that the earlier run lacked
    paths: PathSet | None

    @classmethod
    def read(cls, path: Path, inputs: Inputs, demand: Demand, notes: list[str]) -> Self | None:
        earlier = read_result(path)
        new_link = same_links(earlier.links, inputs.mapped.links)
        if 2 * (new_link >= 0).sum() < len(inputs.mapped.links):
            notes.append(f"{path} is of another network, so the run started afresh.")
            return None
        kept, flows = new_link >= 0, {}
        for model in earlier.scenario.models:
            flow = earlier.links.get(f"flow_{MODELS[model].tag}", earlier.links["flow"]).to_numpy()
            flows[model] = sums_by(new_link[kept], flow[kept], len(inputs.mapped.links))
        paths = State.from_bytes(earlier.state).paths
        return cls(flows, paths and _carried_over(paths, new_link, inputs, demand))

    def flow_of(self, model: str) -> Floats:
        return self.flows.get(model, next(iter(self.flows.values())))


def _carried_over(old: PathSet, new_link: Ints, inputs: Inputs, demand: Demand) -> PathSet:
    """Keep the paths that still lead from their origin to their destination."""
    network, turns = inputs.mapped.network, inputs.junctions.turns
    zone, links = locate(old.network.zone_ids, network.zone_ids), new_link[old.links]
    pair, first = owners(old.pair_offsets), old.path_offsets[:-1]
    origin, destination = zone[old.demand.origin[pair]], zone[old.demand.destination[pair]]
    reached = np.roll(network.head[links], 1)
    barred = ~network.through[reached] | pd.Index(pair_numbers(np.roll(links, 1), links)).isin(
        turns.keys[np.isinf(turns.penalty)]
    )
    reached[first], barred[first] = origin, False
    broken = np.logical_or.reduceat((links < 0) | barred | (network.tail[links] != reached), first)
    whole = np.flatnonzero(~broken & (network.head[links[old.path_offsets[1:] - 1]] == destination))
    found, new_pair = matches(
        pair_keys(origin[whole], destination[whole]), pair_keys(demand.origin, demand.destination)
    )
    sizes = np.diff(old.path_offsets)[whole[found]]
    pair_offsets = offsets_of(np.bincount(new_pair, minlength=len(demand)))
    kept = links[ranges(first[whole[found]], sizes)].astype(np.int32)
    return PathSet(network, demand, pair_offsets, offsets_of(sizes), kept)
