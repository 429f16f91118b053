"""The summary of a run: plain data, as `--json` prints it and results store it."""

from dataclasses import asdict
from typing import Any

import numpy as np

from .analysis.comparison import path_differences
from .equilibria import Equilibrium
from .errors import Note, counted, listing
from .gis.inputs import Inputs
from .network.graph import Network
from .scenario import OPTIONS, Scenario

Summary = dict[str, Any]

_NOTABLE_SAVING_PCT = 1.0
_IMPLAUSIBLE_SLOWDOWN = 10


def summarise(
    scenario: Scenario,
    inputs: Inputs,
    equilibria: list[Equilibrium],
    *,
    device: str,
    trips: dict[str, float],
    notes: list[str],
    read_seconds: float,
    path_seconds: float,
) -> Summary:
    """Describe one model, or two together with each one's own summary under `runs`."""
    network, is_road = inputs.mapped.network, inputs.mapped.links["connector"].to_numpy() == 0

    def describe(group: list[Equilibrium]) -> Summary:
        savings = [asdict(one.saving) for one in group if one.saving]
        worst = {key: max(each[key] for each in savings) for key in savings[0]} if savings else None
        warnings = notes + [text for one in group for text in _doubts(one, scenario, network)]
        flow = group[0].links["flow"] * is_road
        return {
            "model": ",".join(one.model.name for one in group),
            "solver": ",".join(dict.fromkeys(one.solver for one in group)),
            "device": device,
            "converged": all(one.solution.converged for one in group),
            "gap": max(one.solution.gap for one in group),
            "iterations": sum(len(one.solution.history) for one in group),
            "paths": max(len(one.paths.get("flow", ())) for one in group),
            "outside_saving": worst,
            **(group[0].findings.summary if len(group) == 1 else {}),
            "vehicle_km": float(flow @ network.length),
            "vehicle_hours": float(flow @ group[0].links["time"] + group[0].turn_minutes) / 60,
            "largest_flow": max(float(one.links["flow"][is_road].max()) for one in group),
            "warnings": list(map(str, warnings)),
            "places": inputs.places_of(warnings),
            "trips": dict(trips),
            "seconds": {
                "read": read_seconds,
                "paths": path_seconds + sum(one.setup_seconds for one in group),
                "solve": sum(one.solve_seconds for one in group),
                "write": 0.0,
            },
        }

    runs = {"runs": [describe([one]) for one in equilibria]} if len(equilibria) > 1 else {}
    path_flows = [one.paths["flow"] for one in equilibria if one.paths]
    spread = {"path_differences": path_differences(*path_flows)} if len(path_flows) > 1 else {}
    return describe(equilibria) | spread | runs


def record_write_time(summary: Summary, seconds: float) -> None:
    for part in (summary, *summary.get("runs", [])):
        part["seconds"]["write"] = seconds


def _doubts(equilibrium: Equilibrium, scenario: Scenario, network: Network) -> list[str]:
    label, solution = equilibrium.model.label, equilibrium.solution
    doubts = [f"{label}: {text}" for text in equilibrium.findings.warnings]
    if not solution.converged:
        doubts.append(
            f"{label} did not converge: the gap is {solution.gap:.1e} after "
            f"{counted(len(solution.history), 'iteration')}, not {scenario.gap:.1e}. "
            + (
                "It was stopped."
                if solution.stopped
                else f"Raise {OPTIONS['max_iterations'].reference}."
            )
        )
    if equilibrium.saving and equilibrium.saving.mean_pct > _NOTABLE_SAVING_PCT:
        raise_quota = f"Raise {OPTIONS['max_paths'].reference}."
        doubts.append(
            f"{label}: routes outside the path set are {equilibrium.saving.mean_pct:.1f}% cheaper "
            f"on average. {'Supply more paths.' if scenario.paths else raise_quota}"
        )
    jammed = np.flatnonzero(equilibrium.links["time"] / _IMPLAUSIBLE_SLOWDOWN > network.free_time)
    if len(jammed):
        text = (
            f"{label}: over {_IMPLAUSIBLE_SLOWDOWN} times the free-flow time on "
            f"{counted(len(jammed), 'link')} (link_id {listing(jammed + 1)}). "
            "Check that trips and capacities refer to the same period."
        )
        doubts.append(Note(text, links=jammed + 1))
    return doubts
