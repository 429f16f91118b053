"""What one gradient in every input costs, beside a run's own solve to the same gap."""

import os
import sys
import time
from pathlib import Path
from statistics import median

from sueflow import engine
from sueflow.benchmarks.measuring import verdict

_GAP, _REPEATS = 1e-10, 3


def ratio(network: Path, model: str) -> float:
    result = engine.assign(network, model=model, gap=_GAP, toll_weight=0.02, history="brief")
    solve = engine.Differentiable(result, gap=_GAP)
    inputs = {name: each.requires_grad_() for name, each in solve.inputs.items()}
    value, started = solve(**inputs).square().sum(), time.perf_counter()
    value.backward()  # type: ignore[no-untyped-call]
    return (time.perf_counter() - started) / float(result.summary["seconds"]["solve"])


if __name__ == "__main__":
    chicago = Path(os.environ["SUEFLOW_DATA"], "tntp", "Chicago-Sketch")
    ratios = {
        f"{model}: gradient over solve": (
            median(ratio(chicago, model) for _ in range(_REPEATS)),
            3.0,
        )
        for model in ("mnl", "cnl", "recursive-logit", "ngev")
    }
    sys.exit(verdict(ratios))
