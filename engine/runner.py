"""The one function through which every front end runs a scenario."""

import time
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from .analysis.comparison import Columns, difference, side_by_side
from .arrays import offsets_of
from .equilibria import Equilibrium, Study, may_contract
from .errors import InputError
from .gis.formats.gmns_export import writing_gmns
from .gis.mapped import with_fields
from .gis.path_files import check_is_path_set, read_paths, write_paths
from .gis.result import Result, check_result_target, writing
from .gis.sources import StandIns
from .gis.staging import check_overwrite, check_writable, staged
from .gis.state import State
from .gis.turn_layer import turn_layer
from .kernels.backend import Backend
from .kernels.team import Team
from .network.graph import Network
from .network.paths import PathSet
from .preparation import Prepared, check_shared_outputs, prepare
from .progress import Progress, Report, silent, within
from .scenario import FILES, OUTPUTS, Scenario
from .summary import Summary, record_write_time, summarise
from .warm_start import WarmStart

# Where the stages start on the progress bar.
_PATHS, _SOLVE, _WRITE = 0.12, 0.45, 0.92
_MOST_STORED_STEPS = 10_000_000  # a larger path set is generated again when it is wanted


@dataclass(frozen=True, eq=False)
class Assignment(Result):
    """A result that still has its network and paths, and so their incidence matrices."""

    network: Network
    paths: PathSet | None  # None unless a model is path-based
    path_flows: pd.DataFrame  # one row per path: flow and cost, as in a saved path set


def execute(
    scenario: Scenario,
    stand_ins: StandIns,
    *,
    overwrite: bool = False,
    report: Report = silent,
    team: Team | None = None,
) -> Assignment:
    """Read, find paths, solve and write. Whatever can be refused is, before the solving starts."""
    backend = Backend.choose(scenario.device, scenario.kernels, scenario.threads, team)
    _check_outputs(scenario, overwrite)
    started = time.perf_counter()
    prepared = prepare(
        scenario, stand_ins, backend.threads, within(report, 0, _PATHS), needs_demand=True
    )
    _require_assignable(scenario, prepared)
    read = time.perf_counter()

    with backend.thread_limit(), backend.team.joined(backend.device):
        studies = _studies(scenario, backend, prepared, within(report, _PATHS, _SOLVE))
        built, share = time.perf_counter(), (_WRITE - _SOLVE) / len(scenario.models)
        equilibria = [
            studies[model].solve(
                model, within(report, _SOLVE + turn * share, _SOLVE + (turn + 1) * share)
            )
            for turn, model in enumerate(scenario.models)
        ]
        paths = next((study.paths for study in studies.values() if study.paths), None)
        if backend.team.size > 1:
            equilibria, paths = _united(backend.team, scenario, prepared, equilibria, paths)
    if any(study.checkpoints.resumed for study in studies.values()):
        prepared.notes.append("The run went on from the checkpoint of an interrupted one.")

    summary = summarise(
        scenario,
        prepared.inputs,
        equilibria,
        device=str(backend.device),
        trips=prepared.accounts.totals(),
        notes=prepared.notes,
        read_seconds=read - started,
        path_seconds=built - read - sum(one.setup_seconds for one in equilibria),
    )
    result = _assemble(
        _with_absolute_paths(scenario, stand_ins), prepared, paths, equilibria, summary
    )
    if backend.team.leads:
        _write(result, prepared, overwrite, report)
        next(iter(studies.values())).checkpoints.discard()
    return result


def _check_outputs(scenario: Scenario, overwrite: bool) -> None:
    check_shared_outputs(scenario, overwrite=overwrite)
    if scenario.out:
        check_result_target(Path(scenario.out), overwrite=overwrite)
    if scenario.save_paths:
        if not scenario.save_paths.lower().endswith(".csv"):
            raise InputError(f"{scenario.save_paths}: end the path set's name in .csv.")
        check_writable(Path(scenario.save_paths))
        check_overwrite(Path(scenario.save_paths), overwrite=overwrite)
        check_is_path_set(Path(scenario.save_paths))


def _require_assignable(scenario: Scenario, prepared: Prepared) -> None:
    accounts = prepared.accounts
    if len(accounts.assigned):
        return
    within_zones = "Every trip stays within its zone. Check the origin and destination fields."
    cause = accounts.describe_unreachable() if len(accounts.unreachable) else within_zones
    cause = " ".join([cause, *(note for note in prepared.notes if "--max-connector" in note)])
    raise InputError(f"Nothing in {scenario.demand or scenario.network} can be assigned. {cause}")


def _studies(
    scenario: Scenario, backend: Backend, prepared: Prepared, report: Report
) -> dict[str, Study]:
    """Return each model's study. Models that can do with the same graph share one."""
    inputs, demand, given = prepared.inputs, prepared.accounts.assigned, None
    if scenario.paths:
        network, turns = inputs.mapped.network, inputs.junctions.turns
        given = read_paths(Path(scenario.paths), scenario, network, turns, demand, prepared.notes)
    warm = (
        WarmStart.read(Path(scenario.warm_start), inputs, demand, prepared.notes)
        if scenario.warm_start
        else None
    )
    graphs = {
        name: prepared.graphs.get(contract=may_contract(scenario, name)) for name in scenario.models
    }
    studies: dict[str, Study] = {}
    for graph in dict.fromkeys(graphs.values()):
        models = [name for name in graphs if graphs[name] is graph]
        study = Study(scenario, backend, graph, demand, models, given, report, warm)
        studies |= dict.fromkeys(models, study)
    return studies


def _united(
    team: Team,
    scenario: Scenario,
    prepared: Prepared,
    equilibria: list[Equilibrium],
    paths: PathSet | None,
) -> tuple[list[Equilibrium], PathSet | None]:
    """Join the team's path flows and, unless the seed would give them again, its paths."""
    shares = team.collect([one.paths for one in equilibria])
    united = [
        replace(one, paths={name: np.concatenate([each[name] for each in own]) for name in own[0]})
        for one, own in zip(equilibria, zip(*shares, strict=True), strict=True)
    ]
    if not (paths and (scenario.save_paths or scenario.paths or scenario.warm_start)):
        return united, None
    arrays = team.collect((np.diff(paths.pair_offsets), np.diff(paths.path_offsets), paths.links))
    counts, sizes, links = map(np.concatenate, zip(*arrays, strict=True))
    demand = prepared.accounts.assigned
    return united, PathSet(paths.network, demand, offsets_of(counts), offsets_of(sizes), links)


def _with_absolute_paths(scenario: Scenario, stand_ins: StandIns) -> Scenario:
    """Return the scenario as a result stores it, valid from any folder."""
    files = [name for name in FILES if getattr(scenario, name) and name not in stand_ins]
    absolute = {name: str(Path(getattr(scenario, name)).absolute()) for name in files}
    return Scenario.from_options(scenario.to_options() | absolute)


def _assemble(
    scenario: Scenario,
    prepared: Prepared,
    paths: PathSet | None,
    equilibria: list[Equilibrium],
    summary: Summary,
) -> Assignment:
    mapped, junctions, accounts = (
        prepared.inputs.mapped,
        prepared.inputs.junctions,
        prepared.accounts,
    )
    link_fields = _compared({one.model.tag: one.links for one in equilibria})
    for one in equilibria:
        link_fields |= one.own_link_fields
    turns = turn_layer(mapped, junctions.turns.select(junctions.reported))
    history = [
        {"model": one.model.name, **record} for one in equilibria for record in one.solution.history
    ]
    repeatable = (
        paths
        and len(paths.links) > _MOST_STORED_STEPS
        and not (scenario.paths or scenario.warm_start)
    )
    contractible = prepared.inputs.roads is not None
    state = State(
        mapped.network, junctions, accounts.assigned, None if repeatable else paths, contractible
    )
    return Assignment(
        links=with_fields(mapped.links, link_fields),
        zones=with_fields(mapped.zones, accounts.by_zone()),
        turns=with_fields(turns, _compared({one.model.tag: one.turns for one in equilibria})),
        convergence=pd.DataFrame(history),
        unreachable=accounts.unreachable_pairs(),
        scenario=scenario,
        summary=summary,
        state=state.to_bytes(),
        network=mapped.network,
        paths=paths,
        path_flows=pd.DataFrame(
            side_by_side({one.model.tag: one.paths for one in equilibria if one.paths})
        ),
    )


def _compared(by_tag: dict[str, Columns]) -> Columns:
    flows = [columns["flow"] for columns in by_tag.values()]
    return side_by_side(by_tag) | (difference(*flows) if len(flows) > 1 else {})


def _write(result: Assignment, prepared: Prepared, overwrite: bool, report: Report) -> None:
    """Draft every output, then publish them together."""
    scenario, started = result.scenario, time.perf_counter()
    if not any(getattr(scenario, name) for name in OUTPUTS):
        return
    report(Progress(_WRITE, "Writing the result"))
    _check_outputs(scenario, overwrite)  # again: a file may have appeared during the run
    with ExitStack() as drafts:
        if scenario.save_gmns:
            drafts.enter_context(
                writing_gmns(Path(scenario.save_gmns), prepared.inputs, prepared.demand)
            )
        if scenario.save_paths and result.paths:
            draft = drafts.enter_context(staged(Path(scenario.save_paths)))
            write_paths(draft, result.paths, result.path_flows, within(report, _WRITE, 1.0))
        if scenario.out:
            drafts.enter_context(writing(result, Path(scenario.out), overwrite=overwrite))
        report(Progress(1.0, "Writing the result"))  # the last chance to cancel
        record_write_time(result.summary, time.perf_counter() - started)
