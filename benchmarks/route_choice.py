"""Times SUEflow beside AequilibraE's route choice on Chicago Sketch: `make bench`.

Every measurement is a fresh process, and the two programs take turns, so that both meet the same
noise. The exit status is 1 if a target is missed.
"""

import argparse
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any, cast

import numpy as np
from sueflow import engine
from sueflow.benchmarks.measuring import measure, verdict
from sueflow.engine.network.paths import PathSet


def prepare(network: Path, problem: Path) -> None:
    """Compile the kernels, and save the same links and pairs for the peer."""
    result = engine.compare(network)
    paths = cast(PathSet, result.paths)
    graph, demand = result.network, paths.demand
    np.savez(
        problem,
        tail=graph.tail + 1,
        head=graph.head + 1,
        free_time=graph.free_time,
        zones=len(graph.zone_ids),
        origin=demand.origin + 1,
        destination=demand.destination + 1,
        trips=demand.trips,
        routes=len(paths) // len(demand),  # rounded down, in the peer's favour
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", required=True, help="a Python that has AequilibraE")
    parser.add_argument("--threads", default="2")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    if "SUEFLOW_DATA" not in os.environ:
        sys.exit("Set SUEFLOW_DATA to the folder that holds tntp/Chicago-Sketch.")
    network = Path(os.environ["SUEFLOW_DATA"], "tntp", "Chicago-Sketch")

    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "problem.npz")
        # In a process of its own: children inherit their parent's record of peak memory.
        with ProcessPoolExecutor(1) as helper:
            helper.submit(prepare, network, problem).result()
        own = [sys.executable, "-m", "sueflow.engine", "compare", str(network), "--json"]
        own += ["--threads", arguments.threads, "--out", f"{folder}/result.gpkg", "--overwrite"]
        peer = [arguments.peer, str(Path(__file__).with_name("peer_route_choice.py"))]
        peer += [str(problem), arguments.threads]
        rounds = [(measure(own), measure(peer)) for _ in range(arguments.repeats)]
    return report(*zip(*rounds, strict=True))


def report(own: tuple[dict[str, Any], ...], peer: tuple[dict[str, Any], ...]) -> int:
    def seconds(model: int, *stages: str) -> list[float]:
        return [sum(run["runs"][model]["seconds"][stage] for stage in stages) for run in own]

    figures = {
        f"AequilibraE, {peer[0]['paths']:,} paths, s": [run["seconds"] for run in peer],
        f"Paths and incidence, {own[0]['paths']:,} paths, s": seconds(0, "paths"),
        "MNL solve, s": seconds(0, "solve"),
        "CNL solve, s": seconds(1, "solve"),
        "Paths, incidence and MNL, s": seconds(0, "paths", "solve"),
        "Peak memory of compare, GB": [run["peak_gb"] for run in own],
    }
    for name, values in figures.items():
        print(f"{name:45} {median(values):6.2f}  ({min(values):.2f} to {max(values):.2f})")
    theirs, _, mnl, cnl, together, _ = map(median, figures.values())
    targets = {
        "Paths, incidence and MNL / AequilibraE": (together / theirs, 0.25),
        "CNL solve / MNL solve": (cnl / mnl, 3.0),
        "Highest peak memory, GB": (max(run["peak_gb"] for run in own), 2.0),
    }
    return verdict(targets)


if __name__ == "__main__":
    sys.exit(main())
