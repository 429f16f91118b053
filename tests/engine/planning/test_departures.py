import numpy as np
import pytest
import torch
from examples import A, B, C, pair, random_town, roads, trips, warned, zones
from scipy.special import logsumexp, softmax
from sueflow.engine import InputError, assign, compare, read_result, skims


def bottleneck(capacities=(1200,), number=1800):
    """Five minutes of road, or five on each of two in a row."""
    lines = [[A, C]] if len(capacities) == 1 else [[A, B], [B, C]]
    network = roads(*lines, id=range(len(lines)), time=5, capacity=capacities, oneway=1)
    return {"network": network, "zones": zones(A=A, C=C), "demand": trips(("A", "C", number))}


EVENLY = {"intervals": 12, "departure_theta": 1e-12, "gap": 1e-10}


@pytest.mark.parametrize("kernels", ["auto", "torch"])
def test_a_queue_grows_by_the_excess_and_clears_at_capacity(kernels):
    """30 vehicles a minute for an hour meet a capacity of 20."""
    result = assign(**bottleneck(), **EVENLY, kernels=kernels)
    minutes = 5 * result.intervals["interval"].to_numpy() - 5  # since the first arrival
    expected = np.minimum(10 * minutes, 600 - 20 * (minutes - 60))
    np.testing.assert_allclose(result.intervals["queue"], expected, atol=1e-5)
    assert result.summary["vehicle_hours"] == pytest.approx((1800 * 5 + 1800 * 30 / 2) / 60)
    assert result.intervals["flow"].sum() == pytest.approx(1800)
    assert list(result.intervals.loc[1, ["start", "end"]].str[11:16]) == ["07:05", "07:10"]


def test_a_bottleneck_meters_the_road_beyond_it():
    result = assign(**bottleneck((1200, 1500)), **EVENLY)
    beyond = result.intervals.query("source_id == 1")
    assert beyond["queue"].max() == pytest.approx(0, abs=1e-6)
    assert list(beyond["flow"][2:20]) == pytest.approx([100] * 18)


def test_sharp_choices_that_do_not_settle_are_reported():
    options = {"period": 180, "intervals": 90, "departure_theta": 1, "theta": 1}
    result = assign(**bottleneck((5400,)), **options, max_iterations=50)
    assert result.summary["gap"] == result.convergence["gap"].min() > 0.1
    assert warned(result, "did not converge")


def test_du_equation_55_with_queues_worked_out_by_hand():
    inputs = pair(time=[10, 15], capacity=[400, 600])
    result = assign(**inputs, intervals=6, arrival_time=50, gap=1e-11)
    by_link = result.intervals.pivot(index="source_id", columns="interval", values="flow")
    leaving, cost = np.array(result.summary["departures"]), np.zeros((2, 6))
    on_a = by_link.loc["a"].to_numpy()[1:7]  # they reach its end one interval later
    for route, (time, rate, flow) in enumerate([(10, 400 / 60, on_a), (15, 10, leaving - on_a)]):
        queue = [0.0]
        for number in flow:
            queue.append(max(queue[-1] + number - 10 * rate, 0))
        wait = (np.array(queue[1:]) + queue[:-1]) / 2 / rate
        late = 5 + 10 * np.arange(6) + time + wait - 50
        cost[route] = time + wait + np.maximum(2 * late, -0.5 * late)
    expected = (
        1000 * softmax(0.1 / 0.5 * logsumexp(-0.5 * cost, axis=0)) * softmax(-0.5 * cost, axis=0)
    )
    np.testing.assert_allclose([on_a, leaving - on_a], expected, atol=1e-5)
    assert result.intervals["queue"].max() > 20


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_vehicles_are_conserved_and_nobody_overtakes(tmp_path, suffix):
    out = tmp_path / f"r{suffix}"
    solved = compare(**random_town(0), intervals=6, gap=1e-4, out=out)
    result, balance = read_result(out), solved.network.node_link_incidence() @ solved.links["flow"]
    assert result.summary["converged"]
    np.testing.assert_allclose(balance[6:], 0, atol=1e-6)
    np.testing.assert_allclose(
        balance[:6], result.zones["trips_out"] - result.zones["trips_in"], atol=1e-6
    )
    totals = result.intervals.groupby("link_id")["flow_cnl"].sum()
    np.testing.assert_allclose(totals, result.links["flow_cnl"][totals.index - 1], atol=1e-5)
    waits = (
        (result.intervals["queue"] / result.intervals["capacity"] * 60)
        .to_numpy()
        .reshape(-1, len(totals))
    )
    assert waits.max() > 1
    assert np.nanmin(np.diff(waits, axis=0)) >= -10 - 1e-9


def test_torch_equals_numba():
    options = {**random_town(0, size=4), "intervals": 4, "max_iterations": 8, "gap": 1e-12}
    expected = assign(**options)
    with torch.device("meta"):
        found = assign(**options, device="cpu", kernels="torch")
    np.testing.assert_allclose(found.intervals["flow"], expected.intervals["flow"], atol=1e-5)
    assert warned(found, "did not converge")
    assert found.convergence["step"][1:].between(1e-3, 0.5).all()


def test_queues_that_outlast_the_clock_are_reported():
    result = assign(**bottleneck(number=9000), **EVENLY)
    assert warned(result, "queues have not cleared")
    with pytest.raises(InputError, match="has departure intervals"):
        skims(result)
