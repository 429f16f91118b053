"""The vector functions and both eliminations, against NumPy's dense arithmetic."""

import numba
import numpy as np
import pytest
from sueflow.engine.kernels import circuit, elimination
from sueflow.engine.kernels.vector_maths import exp, log
from sueflow.engine.kernels.vectors import WIDTH, put, row


@numba.njit
def exp_and_log(powers, numbers):
    for index in range(len(powers)):
        put(powers, index, exp(row(powers, index)))
        put(numbers, index, log(row(numbers, index)))


def test_vector_exp_and_log_are_accurate_to_rounding():
    random = np.random.default_rng(0)
    powers = np.concatenate([random.uniform(-size, size, (500, WIDTH)) for size in (1e-9, 2, 700)])
    numbers = np.exp(powers)
    found = powers.copy(), numbers.copy()
    exp_and_log(*found)
    np.testing.assert_allclose(found[0], numbers, rtol=1e-15)
    np.testing.assert_allclose(found[1], np.log(numbers), rtol=1e-15)


def chains(seed, nodes=60, links=240):
    """Return a graph with loops, parallel links and zones, and a chain on it for each lane."""
    random = np.random.default_rng(seed)
    tail, head = random.integers(nodes, size=(2, links))
    through = np.arange(nodes) >= 5
    pattern = elimination.plan(tail, head, through)
    weight = random.uniform(size=(links, WIDTH)) * (random.uniform(size=(links, WIDTH)) > 0.2)
    total = np.full((nodes, WIDTH), 0.01)
    np.add.at(total, tail, weight)
    probability, moves = weight / total[tail], np.zeros((nodes, nodes, WIDTH))
    np.add.at(moves, (tail, head), probability * through[head, None])
    return pattern, probability[pattern.link], np.eye(nodes) - moves.transpose(2, 0, 1)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("transposed", [False, True])
def test_each_lane_solves_its_own_chain(seed, transposed):
    pattern, probability, matrices = chains(seed)
    given = np.random.default_rng(seed).normal(size=(len(pattern.rank), WIDTH))
    factors, found = elimination.new_factors(pattern), np.zeros((len(given) + 1, WIDTH))
    found[pattern.rank] = given
    assert elimination.factorise(pattern, probability, factors)
    (elimination.spread if transposed else elimination.collect)(pattern, factors, found)
    expected = np.linalg.solve(matrices.mT if transposed else matrices, given.T[:, :, None])
    np.testing.assert_allclose(found[pattern.rank], expected[:, :, 0].T, atol=1e-11)


def test_a_loop_without_a_way_out_in_one_lane_is_a_trap():
    pattern = elimination.plan(np.array([0, 1]), np.array([1, 0]), np.ones(2, bool))
    probability = np.full((2, WIDTH), 0.9)
    assert elimination.factorise(pattern, probability, elimination.new_factors(pattern))
    probability[:, 3] = 1
    assert not elimination.factorise(pattern, probability, elimination.new_factors(pattern))


@pytest.mark.parametrize(("nodes", "more"), [(2, 0), (40, 0), (40, 30), (200, 500)])
def test_the_currents_of_a_circuit_balance(nodes, more):
    random = np.random.default_rng(nodes + more)
    order = random.permutation(nodes)
    extra = random.integers(nodes, size=(2, more))
    start, end = np.hstack([[order[:-1], order[1:]], extra[:, extra[0] != extra[1]]])
    conductance, current = 10 ** random.uniform(-2, 2, len(start)), random.normal(size=nodes)
    potential = (current := current - current.mean()).copy()
    wires = circuit.Wires(start.astype(np.uint32), end.astype(np.uint32), conductance)
    circuit.solve_grounded(wires, potential)
    flow = conductance * (potential[start] - potential[end])
    leaving = np.bincount(start, flow, nodes) - np.bincount(end, flow, nodes)
    np.testing.assert_allclose(leaving, current, atol=1e-9)


@pytest.mark.parametrize("count", [1, 2, 255, 256, 257, 5000])
def test_places_follow_the_ranks(count):
    random = np.random.default_rng(count)
    rank, nodes = (random.permutation(count).astype(np.uint32) for _ in range(2))
    nodes = nodes[: count // 2 + 1]
    assert (circuit.places_in_order(rank, nodes) == rank[nodes].argsort().argsort()).all()
