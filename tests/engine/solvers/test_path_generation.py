import numpy as np
import pytest
from examples import flows, pair, random_town, warned
from sueflow.engine import assign, compare
from textbook import least_costs, routes_by_pair


@pytest.mark.parametrize("seed", range(5))
def test_paths_are_distinct_simple_reasonable_and_include_the_shortest(seed):
    result = assign(**random_town(seed), max_paths=6, max_detour=1.3, seed=seed)
    network, demand = result.network, result.paths.demand
    free, congested = network.free_time, result.links["cost"].to_numpy()
    least = {o: [least_costs(network, cost, o) for cost in (free, congested)] for o in range(6)}
    for o, d, routes in zip(
        demand.origin, demand.destination, routes_by_pair(result.paths), strict=True
    ):
        assert len(set(routes)) == len(routes) <= 6
        assert free[list(routes[0])].sum() == pytest.approx(least[o][0][d])
        for route in map(list, routes):
            nodes = [o, *network.head[route]]
            assert nodes == [*network.tail[route], d]
            assert len(set(nodes)) == len(nodes)
            assert network.through[nodes[1:-1]].all()
            # The set is pruned at the pilot's costs, a few percent from the final ones.
            assert (
                free[route].sum() <= 1.3 * least[o][0][d] * (1 + 1e-6)
                or congested[route].sum() <= 1.3 * least[o][1][d] * 1.05
            )
    assert len(result.paths) > 2 * len(demand)


def test_congestion_brings_in_a_route_that_is_a_detour_at_free_flow():
    inputs = pair(time=[10, 30], capacity=[200, 1e9])
    assert flows(assign(**inputs, demand_scale=0.001))["b", 1] == 0
    assert flows(assign(**inputs, theta=20))["b", 1] == pytest.approx(600, abs=1)


def test_the_saving_outside_the_set_has_its_closed_form():
    result = assign(**pair(), max_paths=1)  # all on a, at 20 minutes; b takes 15
    expected = {"mean_pct": 25, "max_pct": 25, "trips_pct": 100}
    assert result.summary["outside_saving"] == pytest.approx(expected)
    assert warned(result, "25.0% cheaper", "--max-paths")


def test_the_saving_outside_the_set_matches_a_plain_search():
    result = assign(**random_town(4), max_paths=2, demand_scale=2)
    cost, demand = result.links["cost"].to_numpy(), result.paths.demand
    inside = np.array([min(cost[list(r)].sum() for r in rs) for rs in routes_by_pair(result.paths)])
    best = [
        least_costs(result.network, cost, o)[d]
        for o, d in zip(demand.origin, demand.destination, strict=True)
    ]
    saving = result.summary["outside_saving"]
    assert saving["max_pct"] == pytest.approx(100 * (1 - best / inside).max())
    assert saving["mean_pct"] == pytest.approx(
        100 * (1 - demand.trips @ best / (demand.trips @ inside))
    )
    assert saving["mean_pct"] > 0


def test_the_seed_alone_decides_the_paths():
    one, two, other = (
        assign(**random_town(5, size=7), **options)
        for options in ({"threads": 1}, {"threads": 2}, {"seed": 1})
    )
    assert routes_by_pair(one.paths) == routes_by_pair(two.paths) != routes_by_pair(other.paths)
    np.testing.assert_allclose(one.links["flow"], two.links["flow"], rtol=1e-9)


def test_a_model_has_the_same_flows_alone_and_in_a_comparison():
    alone, together = assign(**random_town(6), model="cnl"), compare(**random_town(6))
    np.testing.assert_array_equal(alone.links["flow"], together.links["flow_cnl"])
