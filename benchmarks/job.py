"""One of SUEflow's timed runs, in a process of its own; it prints JSON.

Usage: python -m sueflow.benchmarks.job NETWORK OPTIONS_AS_JSON [check]
"""

import json
import resource
import sys
import tempfile

from sueflow import engine
from sueflow.benchmarks.plain_gaps import gap_of

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        result = engine.assign(sys.argv[1], out=f"{folder}/result.gpkg", **json.loads(sys.argv[2]))
    summary = result.summary
    figures = {
        **{key: summary[key] for key in ("converged", "iterations", "paths")},
        "seconds": summary["seconds"]["paths"] + summary["seconds"]["solve"],
        "solve": summary["seconds"]["solve"],
        "peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9,
    }
    print(json.dumps(figures | ({"checked_gap": gap_of(result)} if sys.argv[3:] else {})))
