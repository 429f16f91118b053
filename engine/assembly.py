"""Joins the equilibria of a run into the tables of its result."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .analysis.comparison import Columns, difference, side_by_side
from .arrays import offsets_of
from .gis.intervals import interval_layer
from .gis.mapped import with_fields
from .gis.result import Result
from .gis.state import State, Usage
from .gis.turn_layer import turn_layer
from .kernels.team import Team
from .network.graph import Network
from .network.paths import PathSet
from .outcomes import Equilibrium
from .preparation import Prepared
from .scenario import Scenario
from .summary import Summary

_MOST_STORED_STEPS = 10_000_000  # a larger path set is generated again when it is wanted


@dataclass(frozen=True, eq=False)
class Assignment(Result):
    """A result that still has its network and paths, and so their incidence matrices."""

    network: Network
    paths: PathSet | None  # None unless a model is path-based, and there are no classes
    path_flows: pd.DataFrame  # one row per path: flow and cost, as in a saved path set


def united(
    team: Team,
    scenario: Scenario,
    prepared: Prepared,
    equilibria: list[Equilibrium],
    paths: list[PathSet],
) -> tuple[list[Equilibrium], list[PathSet]]:
    """Join a team's pairs and path flows and, unless the seed would give them again, its paths."""

    def joined(own: Columns) -> Columns:
        shares = team.collect(own)
        return {name: np.concatenate([each[name] for each in shares]) for name in own}

    whole = []
    for one in equilibria:
        by_pair = joined({"trips": one.usage[0].trips, "expected": one.usage[0].expected})
        usage = [Usage(one.usage[0].flow, **by_pair)]
        whole.append(replace(one, paths=joined(one.paths), usage=usage))
    if not (paths and (scenario.save_paths or _is_unrepeatable(scenario))):
        return whole, []
    own, demand = paths[0], prepared.accounts.assigned
    arrays = team.collect((np.diff(own.pair_offsets), np.diff(own.path_offsets), own.links))
    counts, sizes, links = map(np.concatenate, zip(*arrays, strict=True))
    return whole, [PathSet(own.network, demand, offsets_of(counts), offsets_of(sizes), links)]


def assemble(
    scenario: Scenario,
    prepared: Prepared,
    paths: list[PathSet],
    equilibria: list[Equilibrium],
    summary: Summary,
) -> Assignment:
    mapped, junctions = prepared.inputs.mapped, prepared.inputs.junctions
    link_fields = _compared({one.model.tag: one.links for one in equilibria})
    for one, run in zip(equilibria, summary.get("runs", [summary]), strict=True):
        link_fields |= one.own_link_fields
        by_class = zip(run.get("classes", []), one.usage, strict=False)
        link_fields |= {each["field"]: use.flow for each, use in by_class}
    turns = turn_layer(mapped, junctions.turns.select(junctions.reported))
    history = [
        {"model": one.model.name, **record} for one in equilibria for record in one.solution.history
    ]
    kept = _is_unrepeatable(scenario) or sum(len(p.links) for p in paths) <= _MOST_STORED_STEPS
    state = State(
        mapped.network,
        junctions,
        prepared.classes,
        paths if kept else [],
        {one.model.name: one.usage for one in equilibria},
        prepared.base_costs,
        contractible=prepared.inputs.roads is not None,
        waits={one.model.name: one.waits for one in equilibria if one.waits is not None},
    )
    return Assignment(
        links=with_fields(mapped.links, link_fields),
        zones=with_fields(
            mapped.zones, replace(prepared.accounts, assigned=state.demand).by_zone()
        ),
        turns=with_fields(turns, _compared({one.model.tag: one.turns for one in equilibria})),
        intervals=interval_layer(
            mapped.links, scenario, {one.model.tag: one.intervals for one in equilibria}
        ),
        convergence=pd.DataFrame(history),
        unreachable=prepared.accounts.unreachable_pairs(),
        scenario=scenario,
        summary=summary,
        state=state.to_bytes(),
        network=mapped.network,
        paths=paths[0] if paths and not scenario.classes else None,
        path_flows=pd.DataFrame(
            side_by_side({one.model.tag: one.paths for one in equilibria if one.paths})
        ),
    )


def _is_unrepeatable(scenario: Scenario) -> bool:
    return bool(scenario.paths or scenario.warm_start)


def _compared(by_tag: dict[str, Columns]) -> Columns:
    flows = [columns["flow"] for columns in by_tag.values()]
    return side_by_side(by_tag) | (difference(*flows) if len(flows) > 1 else {})
