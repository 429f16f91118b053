"""The one function through which every front end runs a scenario."""

import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from .analysis.accounts import TripAccounts
from .analysis.comparison import difference, side_by_side
from .equilibria import Equilibrium, Study, setting_for
from .errors import InputError
from .gis.inputs import load_demand, load_network
from .gis.mapped import MappedNetwork, with_fields
from .gis.path_files import check_is_path_set, read_paths, write_paths
from .gis.result import Result, check_overwrite, check_result_target, writing
from .gis.sources import StandIns, file_of
from .gis.staging import check_writable, staged
from .kernels.backend import Backend, to_numpy
from .network.graph import Network
from .network.paths import PathSet
from .network.routing import Router
from .progress import Progress, Report, silent, within
from .scenario import FILES, INPUTS, Scenario
from .summary import Summary, record_write_time, summarise

# Where the stages start on the progress bar.
_PATHS, _SOLVE, _WRITE = 0.1, 0.45, 0.92


@dataclass(frozen=True, eq=False)
class Assignment(Result):
    """A result that still has its network and paths, and so their incidence matrices."""

    network: Network
    paths: PathSet | None  # None unless a model is path-based
    path_flows: pd.DataFrame  # one row per path: flow and cost, as in a saved path set


def execute(
    scenario: Scenario, stand_ins: StandIns, *, overwrite: bool = False, report: Report = silent
) -> Assignment:
    """Read, find paths, solve and write. Whatever can be refused is, before the solving starts."""
    backend = Backend.choose(scenario.device, scenario.kernels, scenario.threads)
    _check_outputs(scenario, overwrite)

    report(Progress(0.0, "Reading the inputs"))
    started = time.perf_counter()
    notes: list[str] = []
    mapped = load_network(scenario, stand_ins, notes)
    network, demand = mapped.network, load_demand(scenario, stand_ins, mapped, notes)
    read = time.perf_counter()

    with backend.thread_limit():
        report(Progress(_PATHS, "Finding routes"))
        router = Router(network, backend.threads)
        accounts = TripAccounts.draw_up(router, demand)
        _check_accounts(scenario, accounts, notes)
        given = None
        if scenario.paths:
            given = read_paths(Path(scenario.paths), scenario, network, accounts.assigned, notes)
        finding = within(report, _PATHS, _SOLVE)
        prepared = time.perf_counter()
        study = Study(setting_for(scenario, backend, router, accounts.assigned), given, finding)
        share = (_WRITE - _SOLVE) / len(scenario.models)
        equilibria = [
            study.solve(model, within(report, _SOLVE + turn * share, _SOLVE + (turn + 1) * share))
            for turn, model in enumerate(scenario.models)
        ]

    summary = summarise(
        scenario,
        network,
        equilibria,
        device=str(backend.device),
        trips=accounts.totals(),
        notes=notes,
        read_seconds=read - started,
        path_seconds=prepared - read + study.path_seconds,
    )
    stored = _with_absolute_paths(scenario, stand_ins)
    result = _assemble(stored, mapped, accounts, study.paths, equilibria, summary)
    _write(result, overwrite, report)
    return result


def _check_outputs(scenario: Scenario, overwrite: bool) -> None:
    sources = (getattr(scenario, role) for role in (*INPUTS, "paths"))
    taken = [file_of(source).resolve() for source in sources if source]
    for output in filter(None, (scenario.out, scenario.save_paths)):
        if Path(output).resolve() in taken:
            raise InputError(f"{output} is already a file of this run. Choose another name.")
        taken.append(Path(output).resolve())
    if scenario.out:
        check_result_target(Path(scenario.out), overwrite=overwrite)
    if scenario.save_paths:
        if not scenario.save_paths.lower().endswith(".csv"):
            raise InputError(f"{scenario.save_paths}: end the path set's name in .csv.")
        check_writable(Path(scenario.save_paths))
        check_overwrite(Path(scenario.save_paths), overwrite=overwrite)
        check_is_path_set(Path(scenario.save_paths))


def _check_accounts(scenario: Scenario, accounts: TripAccounts, notes: list[str]) -> None:
    lost = len(accounts.unreachable) > 0
    if not len(accounts.assigned):
        within_zones = "Every trip stays within its zone. Check the origin and destination fields."
        cause = accounts.describe_unreachable() if lost else within_zones
        cause = " ".join([cause, *(note for note in notes if "--max-connector" in note)])
        raise InputError(
            f"Nothing in {scenario.demand or scenario.network} can be assigned. {cause}"
        )
    if lost:
        notes.append(accounts.describe_unreachable())


def _with_absolute_paths(scenario: Scenario, stand_ins: StandIns) -> Scenario:
    """Return the scenario as a result stores it, valid from any folder."""
    files = [name for name in FILES if getattr(scenario, name) and name not in stand_ins]
    absolute = {name: str(Path(getattr(scenario, name)).absolute()) for name in files}
    return Scenario.from_options(scenario.to_options() | absolute)


def _assemble(
    scenario: Scenario,
    mapped: MappedNetwork,
    accounts: TripAccounts,
    paths: PathSet | None,
    equilibria: list[Equilibrium],
    summary: Summary,
) -> Assignment:
    link_fields = side_by_side({one.model.tag: one.links for one in equilibria})
    if len(equilibria) > 1:
        link_fields |= difference(*(one.links["flow"] for one in equilibria))
    for one in equilibria:
        link_fields |= {name: to_numpy(field) for name, field in one.findings.link_fields.items()}
    history = [
        {"model": one.model.name, **record} for one in equilibria for record in one.solution.history
    ]
    return Assignment(
        links=with_fields(mapped.links, link_fields),
        zones=with_fields(mapped.zones, accounts.by_zone()),
        convergence=pd.DataFrame(history),
        unreachable=accounts.unreachable_pairs(),
        scenario=scenario,
        summary=summary,
        network=mapped.network,
        paths=paths,
        path_flows=pd.DataFrame(
            side_by_side({one.model.tag: one.paths for one in equilibria if one.paths})
        ),
    )


def _write(result: Assignment, overwrite: bool, report: Report) -> None:
    """Draft every output, then publish them together."""
    scenario, started = result.scenario, time.perf_counter()
    if not (scenario.out or scenario.save_paths):
        return
    report(Progress(_WRITE, "Writing the result"))
    _check_outputs(scenario, overwrite)  # again: a file may have appeared during the run
    with ExitStack() as drafts:
        if scenario.save_paths and result.paths:
            draft = drafts.enter_context(staged(Path(scenario.save_paths)))
            write_paths(draft, result.paths, result.path_flows, within(report, _WRITE, 1.0))
        if scenario.out:
            drafts.enter_context(writing(result, Path(scenario.out), overwrite=overwrite))
        report(Progress(1.0, "Writing the result"))  # the last chance to cancel
        record_write_time(result.summary, time.perf_counter() - started)
