"""Seeded properties of whole runs on random networks."""

import numpy as np
import pytest
from examples import flows, random_town
from sueflow.engine import compare, read_network

pytestmark = pytest.mark.parametrize("seed", range(6))


def assert_same_flows(one, other, rename=lambda key: key):
    for field in ("flow_mnl", "flow_cnl"):
        expected = {rename(key): value for key, value in flows(one, field).items()}
        assert flows(other, field) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("max_iterations", [2, 1000])
def test_flow_is_conserved_converged_or_not(seed, max_iterations):
    inputs = random_town(seed)
    result = compare(**inputs, max_iterations=max_iterations)
    lost = set(zip(result.unreachable["origin"], result.unreachable["destination"], strict=True))
    zone = {label: index for index, label in enumerate(result.network.zone_ids)}
    balance = np.zeros(result.network.node_count)
    for origin, destination, number in inputs["demand"].itertuples(index=False):
        if (origin, destination) not in lost:
            balance[zone[origin]] += number
            balance[zone[destination]] -= number
    for field, run in zip(("flow_mnl", "flow_cnl"), result.summary["runs"], strict=True):
        on_links, on_paths = result.links[field].to_numpy(), result.path_flows[field].to_numpy()
        assert on_paths.min() >= 0
        np.testing.assert_allclose(
            result.network.node_link_incidence() @ on_links, balance, atol=1e-8
        )
        # Converged path flows are the response to the final costs, which defines the gap.
        stray = np.abs(result.paths.link_path_incidence() @ on_paths - on_links).sum()
        assert stray / on_links.sum() == pytest.approx(run["gap"] * run["converged"], abs=1e-14)
    assert result.summary["trips"]["total"] == pytest.approx(inputs["demand"]["trips"].sum())


def test_row_order_does_not_matter(seed):
    inputs = random_town(seed)
    shuffled = {role: frame.sample(frac=1, random_state=seed) for role, frame in inputs.items()}
    assert_same_flows(*(compare(**each, max_paths=4, gap=1e-11) for each in (inputs, shuffled)))


def test_id_spelling_does_not_matter(seed):
    inputs, respelled = random_town(seed), random_town(seed)
    names = dict(zip("123456", ["Ünter, den", "900000000007", "0", "z'1", "-3", "NA"], strict=True))
    respelled["network"]["id"] = [f"road {-number}" for number in inputs["network"]["id"]]
    respelled["zones"]["zone_id"] = inputs["zones"]["zone_id"].map(names)
    for end in ("origin", "destination"):
        respelled["demand"][end] = inputs["demand"][end].map(names)
    results = (compare(**each, max_paths=4, gap=1e-11) for each in (inputs, respelled))
    assert_same_flows(*results, rename=lambda key: (f"road {-key[0]}", key[1]))


def test_the_direction_of_drawing_does_not_matter(seed):
    inputs, redrawn = random_town(seed), random_town(seed)
    redrawn["network"].geometry = inputs["network"].reverse()
    redrawn["network"]["oneway"] = inputs["network"]["oneway"].replace({"yes": "-1", "-1": "yes"})
    results = (compare(**each, max_paths=4, gap=1e-11) for each in (inputs, redrawn))
    assert_same_flows(*results, rename=lambda key: (key[0], -key[1]))


@pytest.mark.filterwarnings("ignore:.*the nearest road is cut off")
def test_the_network_alone_is_that_of_the_run(seed):
    inputs = random_town(seed)
    network, result = read_network(inputs["network"], zones=inputs["zones"]), compare(**inputs)
    incidence = network.node_link_incidence().toarray()
    assert list(network.node_ids[incidence.argmax(axis=0)]) == list(result.links["from_node"])
    assert list(network.node_ids[incidence.argmin(axis=0)]) == list(result.links["to_node"])
