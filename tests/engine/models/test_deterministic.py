import numpy as np
import pandas as pd
import pytest
from examples import flows, pair, random_town
from sueflow.engine import assign
from textbook import least_costs

SOLVERS = pytest.mark.parametrize("solver", ["bush", "fw", "cfw", "bfw"])


@SOLVERS
def test_two_parallel_links(solver):
    result = assign(**pair(), model="ue", solver=solver)
    assert flows(result) == pytest.approx({("a", 1): 750, ("b", 1): 250})
    assert list(flows(result, "time").values()) == pytest.approx([17.5, 17.5])
    assert (result.summary["paths"], result.paths) == (0, None)


def test_a_toll():
    result = assign(**pair(toll=[1.0, 0]), model="ue", toll_weight=2)
    assert list(flows(result).values()) == pytest.approx([650, 350])
    assert list(flows(result, "time").values()) == pytest.approx([16.5, 18.5])
    assert list(flows(result, "cost").values()) == pytest.approx([18.5, 18.5])


@SOLVERS
def test_the_system_optimum_and_its_tolls(solver):
    """10 + x / 50 = 15 + (1000 − x) / 50 at x = 625."""
    result = assign(**pair(), model="so", solver=solver)
    assert list(flows(result).values()) == pytest.approx([625, 375])
    assert list(flows(result, "time").values()) == pytest.approx([16.25, 18.75])
    assert list(flows(result, "mc_toll").values()) == pytest.approx([6.25, 3.75])


@pytest.mark.parametrize("delay", ["bpr", "conical", "akcelik"])
def test_marginal_cost_tolls_turn_user_equilibrium_into_the_optimum(delay):
    inputs = random_town(2)
    inputs["network"]["oneway"] = inputs["network"]["oneway"].replace("no", "both")
    two_way = inputs["network"].query("oneway == 'both'")
    back = two_way.assign(id=two_way["id"] + 1000, oneway="-1")
    inputs["network"] = pd.concat(
        [inputs["network"].replace("both", "yes"), back], ignore_index=True
    )
    best = assign(**inputs, model="so", delay=delay, gap=1e-12)
    tolls = {road: toll for (road, _), toll in flows(best, "mc_toll").items()}
    inputs["network"]["toll"] = inputs["network"]["id"].map(tolls)
    tolled = assign(**inputs, model="ue", delay=delay, toll_weight=1, gap=1e-12)
    assert flows(tolled) == pytest.approx(flows(best), abs=0.01)


def test_all_or_nothing_ignores_the_congestion_that_it_reports():
    result = assign(**pair(), model="aon")
    assert list(flows(result).values()) == [1000, 0]
    assert list(flows(result, "time").values()) == [20, 15]
    assert (result.summary["converged"], result.summary["iterations"]) == (True, 1)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("solver", "limit"), [("bush", 500), ("bfw", 7)])
def test_the_gap_is_the_relative_gap_of_a_plain_search(seed, solver, limit):
    inputs = random_town(seed)
    result = assign(
        **inputs, model="ue", solver=solver, demand_scale=2, gap=1e-12, max_iterations=limit
    )
    cost, zone = result.links["cost"].to_numpy(), list(result.network.zone_ids)
    least = [least_costs(result.network, cost, origin) for origin in range(6)]
    totals = [
        2 * number * least[zone.index(o)][zone.index(d)]
        for o, d, number in inputs["demand"].to_numpy()
    ]
    gap = 1 - np.sum(totals, where=np.isfinite(totals)) / (result.links["flow"] @ cost)
    assert gap == pytest.approx(result.summary["gap"], abs=1e-13)
    assert result.summary["converged"] or solver == "bfw"


def test_conjugate_directions_save_iterations():
    options = {"model": "ue", "demand_scale": 3, "gap": 1e-4}
    fw, cfw, bfw = (
        assign(**random_town(0), solver=s, **options).summary["iterations"]
        for s in ("fw", "cfw", "bfw")
    )
    assert fw > cfw > bfw
