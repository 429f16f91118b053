"""Operations on finished results, one module each. `operation_entries.py` lists them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..catalogue import OPERATIONS, implementation
from ..errors import InputError
from ..gis.analysis import Analysis, check_analysis_target
from ..gis.result import Result, ResultSource, read_result
from ..option import unknown_option
from ..progress import Progress, Report, silent


def perform(
    name: str,
    sources: Sequence[ResultSource],
    options: Mapping[str, Any],
    *,
    out: str | None = None,
    overwrite: bool = False,
    report: Report = silent,
) -> Analysis:
    """Run an operation as every front end does, and write its outcome if `out` is set."""
    entry = OPERATIONS[name]
    known = {option.name: option for option in entry.options}
    for stranger in options.keys() - known.keys():
        raise unknown_option(stranger, [*known, "out"])
    given = {key: known[key].check(value) for key, value in options.items() if value is not None}
    for missing in (key for key in entry.required if key not in given):
        raise InputError(f"{entry.title} needs {known[missing].reference}. Set it.")
    if out:
        check_analysis_target(Path(out), name, overwrite=overwrite)
    report(Progress(0.0, "Reading the result"))
    results = [each if isinstance(each, Result) else read_result(each) for each in sources]
    values = {key: option.default for key, option in known.items()} | given
    analysis: Analysis = implementation("operations", entry.implementation)(
        *results, report=report, **values
    )
    analysis.summary.setdefault("warnings", [])
    analysis.summary["kind"] = name
    if out:
        report(Progress(1.0, "Writing the result"))
        analysis.save(out, overwrite=overwrite)
    return analysis
