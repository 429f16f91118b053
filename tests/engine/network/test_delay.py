import math

import numpy as np
import pytest
import torch
from examples import flows, pair, write_tntp
from scipy.integrate import quad
from sueflow.engine import InputError, assign, read_network
from sueflow.engine.kernels.backend import Backend
from sueflow.engine.network.costs import LinkCosts

# A link of 10 minutes and capacity 1,000, with α = 0.3 and β = 3, over 90 minutes.
TIMES = {
    "bpr": lambda v: 10 * (1 + 0.3 * v**3),
    "conical": lambda v: 10 * (2 + math.sqrt(9 * (1 - v) ** 2 + 1.25**2) - 3 * (1 - v) - 1.25),
    "akcelik": lambda v: 10 + 22.5 * (v - 1 + math.sqrt((v - 1) ** 2 + 8 * 0.3 * v / 1000)),
    "davidson": lambda v: 10 * (1 + 0.3 * v / (1 - v)) if v <= 0.9 else 37 + 300 * (v - 0.9),
}


@pytest.mark.filterwarnings("ignore:.*no coordinates")
@pytest.mark.parametrize("delay", TIMES)
@pytest.mark.parametrize("flow", [1.0, 400.0, 899.0, 1000.0, 2500.0])
def test_time_integral_derivative_and_inverse(tmp_path, delay, flow):
    links = [(1, 2, 1000, 1, 10, 0.3, 3), (1, 2, 1000, 1, 10, 0, 0)]
    network = read_network(write_tntp(tmp_path, links, {}, zone_count=2))
    costs = LinkCosts(network, Backend.choose("cpu"), delay=delay, period=90)
    x, time = torch.tensor([flow, flow], dtype=torch.float64), lambda w: TIMES[delay](w / 1000)
    area = quad(time, 0, flow, points=[w for w in (900, 1000) if w < flow], epsrel=1e-12)[0]
    np.testing.assert_allclose(costs.time(x), [time(flow), 10], rtol=1e-12)
    np.testing.assert_allclose(costs.integral(x), [area, 10 * flow], rtol=1e-10)
    slope = (time(flow + 1e-3) - time(flow - 1e-3)) / 2e-3
    np.testing.assert_allclose(costs.derivative(x), [slope, 0], rtol=1e-3, atol=1e-12)
    np.testing.assert_allclose(costs.inverse(costs.cost(x)), [flow, 0], rtol=1e-6)
    np.testing.assert_allclose(costs.time(0 * x), [10, 10], rtol=1e-14)


def test_a_conical_function_needs_a_steepness_above_one():
    with pytest.raises(InputError, match="needs β above 1, which link_id 1, 2 lack"):
        assign(**pair(), delay="conical")


@pytest.mark.parametrize("model", ["ue", "mnl", "ngev", "purc"])
@pytest.mark.parametrize("scale", [1, 2.49])
def test_hard_capacities_hold_and_the_times_are_davidsons_own(model, scale):
    result = assign(**pair(), model=model, delay="davidson", demand_scale=scale)
    load = np.array(list(flows(result, "vc").values()))
    assert result.summary["converged"]
    assert load.max() < 1
    assert list(flows(result, "time").values()) == pytest.approx([10, 15] / (1 - load))
    assert result.convergence["iteration"].is_unique


@pytest.mark.parametrize("model", ["ue", "mnl", "ngev", "purc"])
def test_demand_that_cannot_fit_is_refused_with_what_can(model):
    with pytest.raises(InputError, match=r"does not fit.*At most 83.3% .* link_id 1, 2"):
        assign(**pair(), model=model, delay="davidson", demand_scale=3)
