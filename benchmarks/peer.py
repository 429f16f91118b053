"""AequilibraE's side of the benchmark, run in an environment of its own.

Usage: python peer.py PROBLEM.npz THREADS routes ROUTES_PER_PAIR
       python peer.py PROBLEM.npz THREADS equilibrium GAP FLOWS.npy
"""

import json
import sys
import time
from typing import Any

import numpy as np
import pandas as pd
from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.paths import Graph, RouteChoice, TrafficAssignment, TrafficClass

_PENALTY = 1.3  # from 1.05 to 2, the time varies by under a tenth
_LEAST_TIME = 1e-9  # it refuses links that take no time


def graph_of(problem: Any) -> Any:
    links = {name: problem[name] for name in ("capacity", "alpha", "beta")}
    links |= {"a_node": problem["tail"] + 1, "b_node": problem["head"] + 1}
    links["time"] = np.maximum(problem["free_time"], _LEAST_TIME)
    graph = Graph()
    graph.network = pd.DataFrame(links).assign(link_id=lambda rows: rows.index + 1, direction=1)
    graph.prepare_graph(np.arange(1, problem["zones"] + 1))
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(not problem["through"].all())
    return graph


def routes(problem: Any, threads: int, per_pair: str) -> dict[str, float]:
    """Time link-penalty routes and one uncongested loading."""
    choice = RouteChoice(graph_of(problem))
    choice.set_cores(threads)
    choice.set_choice_set_generation("lp", max_routes=int(per_pair), penalty=_PENALTY)
    ends = [problem["origin"] + 1, problem["destination"] + 1]
    pairs = pd.MultiIndex.from_arrays(ends, names=choice.demand_index_names)
    choice.add_demand(pd.DataFrame({"trips": problem["trips"]}, index=pairs))
    choice.prepare()
    started = time.perf_counter()
    choice.execute(perform_assignment=True)
    return {"seconds": time.perf_counter() - started, "paths": len(choice.get_results())}


def equilibrium(problem: Any, threads: int, gap: str, flow_file: str) -> dict[str, float]:
    """Time bi-conjugate Frank-Wolfe."""
    zones, trips = int(problem["zones"]), AequilibraeMatrix()
    trips.create_empty(zones=zones, matrix_names=["trips"], memory_only=True)
    trips.index[:], trips.matrices[:] = np.arange(1, zones + 1), 0
    trips.matrices[problem["origin"], problem["destination"], 0] = problem["trips"]
    trips.computational_view(["trips"])

    assignment = TrafficAssignment()
    assignment.set_classes([TrafficClass("car", graph_of(problem), trips)])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "alpha", "beta": "beta"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")
    assignment.set_cores(threads)
    assignment.max_iter, assignment.rgap_target = 10_000, float(gap)
    started = time.perf_counter()
    assignment.execute()
    seconds = time.perf_counter() - started
    flow = assignment.results()["PCE_tot"].reindex(np.arange(len(problem["tail"])) + 1)
    np.save(flow_file, flow.fillna(0).to_numpy())
    return {"seconds": seconds, "iterations": len(assignment.report())}


if __name__ == "__main__":
    problem_file, threads, job, *options = sys.argv[1:]
    chosen: Any = {"routes": routes, "equilibrium": equilibrium}[job]
    print(json.dumps(chosen(dict(np.load(problem_file)), int(threads), *options)))
