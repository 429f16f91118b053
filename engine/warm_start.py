"""Carries an earlier result's flows, paths or costs over to a network that may have changed."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from .arrays import Floats, Ints, matches, offsets_of, owners, pair_numbers, ranges, sums_by
from .catalogue import MODELS
from .errors import InputError, listing
from .gis.inputs import Inputs
from .gis.labels import locate
from .gis.matching import same_links
from .gis.result import read_result
from .gis.state import PAIR_KEYS, State, pair_table
from .network.classes import UserClass
from .network.demand import Demand, pair_keys
from .network.graph import Network
from .network.paths import PathSet
from .scenario import Scenario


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
        if not paths or inputs.classes or earlier.scenario.classes:
            return cls(flows, None)
        return cls(flows, _carried_over(paths[0], new_link, inputs, demand))

    def flow_of(self, model: str) -> Floats:
        return self.flows.get(model, next(iter(self.flows.values())))


def read_pivot(
    path: Path, scenario: Scenario, network: Network, classes: Sequence[UserClass]
) -> dict[str, Floats]:
    """Return an earlier result's expected costs, by model, of these classes' pairs."""
    earlier, costs = read_result(path), {}
    state = State.from_bytes(earlier.state)
    wanted = pd.concat([pair_table(each, network, each.demand) for each in classes])
    for model in scenario.models:
        if model not in state.usage:
            raise InputError(f"The pivot {path} has no costs of {model}. Run it with that model.")
        theirs = earlier.scenario.tastes(model)
        if differing := [k for k, own in scenario.tastes(model).items() if own != theirs.get(k)]:
            raise InputError(
                f"The pivot {path} differs in {differing[0]}, so its costs are on another scale, "
                "and trips would change for no reason. Run both alike."
            )
        found = wanted.merge(state.pairs(model), how="left", on=PAIR_KEYS)
        if len(lacking := found[found["expected"].isna()]):
            pairs = (
                " ".join([*filter(None, [c]), o, "→", d]) for c, o, d in lacking[PAIR_KEYS].values
            )
            raise InputError(
                f"The pivot {path} has no cost for {listing(pairs)}. Run it with the same classes "
                "and demand."
            )
        costs[model] = found["expected"].to_numpy()
    return costs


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
    found, new_pair = matches(pair_keys(origin[whole], destination[whole]), demand.keys)
    sizes = np.diff(old.path_offsets)[whole[found]]
    pair_offsets = offsets_of(np.bincount(new_pair, minlength=len(demand)))
    kept = links[ranges(first[whole[found]], sizes)].astype(np.int32)
    return PathSet(network, demand, pair_offsets, offsets_of(sizes), kept)
