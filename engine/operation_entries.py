"""The operations on finished results, listed once for all front ends.

Standard library only, and valid Python 3.9: QGIS imports this module.
"""

from __future__ import annotations

from dataclasses import dataclass

from .option import Option


@dataclass(frozen=True)
class OperationEntry:
    """`implementation` is "module:function" under `engine.operations`. It returns an Analysis."""

    name: str
    title: str
    implementation: str
    help: str
    options: tuple[Option, ...] = ()
    results: tuple[str, ...] = ("result",)  # the names of the results that it takes
    required: tuple[str, ...] = ()


_OPERATIONS = (
    OperationEntry(
        "diff", "Compare two results", "diff:diff",
        "Map the first result's flows minus the second's, road by road, even where roads were "
        "added, removed or split.",
        (
            Option("label_a", str, "A", "First's name", "In the legend."),
            Option("label_b", str, "B", "Second's name", "In the legend."),
        ),
        results=("a", "b"),
    ),
    OperationEntry(
        "routes", "Routes between two zones", "routes:routes",
        "Map how each model spreads one pair's trips over links and routes.",
        (
            Option("origin", str, None, "Origin", "A zone id."),
            Option("destination", str, None, "Destination", "A zone id."),
        ),
        required=("origin", "destination"),
    ),
    OperationEntry(
        "desire-lines", "Desire lines", "desire_lines:desire_lines",
        "Draw the assigned trips as straight lines between their zones.",
        (Option("most", int, 200, "Lines", "The busiest pairs that are drawn.", at_least=1),),
    ),
)  # fmt: skip

OPERATIONS = {operation.name: operation for operation in _OPERATIONS}
