"""What the benchmarks share."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any


def measure(command: list[str]) -> dict[str, Any]:
    """Run a command that prints JSON last, and add its peak memory in GB unless it gives that."""
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log)  # noqa: S603
        printed = process.stdout.read() if process.stdout else b""
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{log.read()}")
    return {"peak_gb": usage.ru_maxrss * 1024 / 1e9, **json.loads(printed.splitlines()[-1])}


def own_run(network: Path, options: dict[str, Any], *, check: bool = False) -> dict[str, Any]:
    """Measure one assignment; see `job.py`."""
    job = [sys.executable, "-m", "sueflow.benchmarks.job", str(network), json.dumps(options)]
    return measure(job + ["check"] * check)


def verdict(targets: dict[str, tuple[float, float]]) -> int:
    """Print each figure against its limit, and return 1 if any is above it."""
    for name, (value, limit) in targets.items():
        print(f"{name:45} {value:6.2f}  {'meets' if value <= limit else 'MISSES'} {limit:g}")
    return int(any(value > limit for value, limit in targets.values()))
