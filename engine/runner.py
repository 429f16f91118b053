"""The one function through which every front end runs a scenario."""

import time
from contextlib import ExitStack
from pathlib import Path

from .assembly import Assignment, assemble, united
from .equilibria import Study, may_contract
from .errors import InputError
from .gis.formats.gmns_export import writing_gmns
from .gis.path_files import check_is_path_set, read_paths, write_paths
from .gis.result import check_result_target, writing
from .gis.sources import StandIns
from .gis.staging import check_overwrite, check_writable, staged
from .kernels.backend import Backend
from .kernels.team import Team
from .preparation import Prepared, check_shared_outputs, prepare
from .progress import Progress, Report, silent, within
from .scenario import FILES, OUTPUTS, Scenario
from .summary import record_write_time, summarise
from .travellers import Travellers
from .warm_start import WarmStart

# Where the stages start on the progress bar.
_PATHS, _SOLVE, _WRITE = 0.12, 0.45, 0.92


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
        paths = next((each.paths for each in studies.values() if each.travellers.sets), [])
        if backend.team.size > 1:
            equilibria, paths = united(backend.team, scenario, prepared, equilibria, paths)
    if any(study.checkpoints.resumed for study in studies.values()):
        prepared.notes.append("The run went on from the checkpoint of an interrupted one.")

    summary = summarise(
        scenario,
        prepared,
        equilibria,
        device=str(backend.device),
        read_seconds=read - started,
        path_seconds=built - read - sum(one.setup_seconds for one in equilibria),
    )
    result = assemble(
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
    inputs, demand, given = prepared.inputs, prepared.accounts.assigned, []
    if scenario.paths:
        network, turns = inputs.mapped.network, inputs.junctions.turns
        given = [read_paths(Path(scenario.paths), scenario, network, turns, demand, prepared.notes)]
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
        travellers = Travellers(scenario, backend, graph, prepared.classes, prepared.base_costs)
        studies |= dict.fromkeys(models, Study(travellers, models, given, report, warm))
    for name, study in studies.items():
        study.build(name)
    return studies


def _with_absolute_paths(scenario: Scenario, stand_ins: StandIns) -> Scenario:
    """Return the scenario as a result stores it, valid from any folder."""
    files = [name for name in FILES if getattr(scenario, name) and name not in stand_ins]
    absolute = {name: str(Path(getattr(scenario, name)).absolute()) for name in files}
    return Scenario.from_options(scenario.to_options() | absolute)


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
