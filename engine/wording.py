"""A run's summary in sentences, for the terminal and for QGIS."""

from typing import Any

from .catalogue import MODELS
from .errors import counted

_VERDICT = {True: "converged", False: "DID NOT CONVERGE"}


def describe(summary: dict[str, Any]) -> list[str]:
    trips = {name: f"{number:,.1f}".removesuffix(".0") for name, number in summary["trips"].items()}
    saving = summary["outside_saving"]
    outside = (
        f"the best route outside the set is {saving['mean_pct']:.2g}% cheaper on average, "
        f"{saving['max_pct']:.2g}% at most"
    )
    return [
        *(
            f"{MODELS[run['model']].label} {_VERDICT[run['converged']]}: "
            f"gap {run['gap']:.1e} after {counted(run['iterations'], 'iteration')}."
            for run in summary.get("runs", [summary])
        ),
        f"Trips: {trips['total']} in all; {trips['assigned']} assigned, "
        f"{trips['intrazonal']} intrazonal, {trips['unreachable']} unreachable.",
        f"Paths: {summary['paths']:,}; "
        f"{outside if saving['max_pct'] else 'no route outside the set is cheaper'}.",
    ]
