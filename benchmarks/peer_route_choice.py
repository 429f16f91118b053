"""AequilibraE's side of route_choice.py: link-penalty routes and one uncongested loading.

Usage, in the peer's own environment: python peer_route_choice.py PROBLEM.npz THREADS
"""

import json
import sys
import time

import numpy as np
import pandas as pd
from aequilibrae.paths import Graph, RouteChoice

PENALTY = 1.3  # from 1.05 to 2, the time varies by under a tenth


def main(problem_file: str, threads: int) -> None:
    problem = np.load(problem_file)
    links = {"a_node": problem["tail"], "b_node": problem["head"], "time": problem["free_time"]}
    graph = Graph()
    graph.network = pd.DataFrame(links).assign(link_id=lambda rows: rows.index + 1, direction=1)
    graph.prepare_graph(np.arange(1, problem["zones"] + 1))
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(False)

    choice = RouteChoice(graph)
    choice.set_cores(threads)
    choice.set_choice_set_generation("lp", max_routes=int(problem["routes"]), penalty=PENALTY)
    ends = [problem["origin"], problem["destination"]]
    pairs = pd.MultiIndex.from_arrays(ends, names=choice.demand_index_names)
    choice.add_demand(pd.DataFrame({"trips": problem["trips"]}, index=pairs))
    choice.prepare()

    started = time.perf_counter()
    choice.execute(perform_assignment=True)
    seconds = time.perf_counter() - started
    print(json.dumps({"seconds": seconds, "paths": len(choice.get_results())}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
