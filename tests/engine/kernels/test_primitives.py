from itertools import pairwise

import numpy as np
import pytest
import torch
from sueflow.engine import InputError
from sueflow.engine.arrays import offsets_of
from sueflow.engine.kernels.backend import Backend


@pytest.fixture(params=["auto", "torch"])
def backend(request):
    return Backend.choose("cpu", request.param)


@pytest.mark.parametrize("rows", [1, 7, 500])
def test_products_equal_those_of_the_dense_matrix(backend, rows):
    random = np.random.default_rng(rows)
    columns = [random.choice(40, random.integers(1, 9), replace=False) for _ in range(rows)]
    dense = np.array([np.isin(np.arange(41), row) for row in columns], dtype=float)
    offsets = offsets_of(np.array([len(row) for row in columns]))
    matrix = backend.incidence(offsets, np.concatenate(columns), 41)
    across, down = random.random(41), random.random(rows)
    np.testing.assert_allclose(matrix.gather(torch.tensor(across)), dense @ across, rtol=1e-13)
    np.testing.assert_allclose(matrix.scatter(torch.tensor(down)), down @ dense, rtol=1e-13)


def test_segments_equal_a_loop_over_the_groups(backend):
    random = np.random.default_rng(0)
    offsets = offsets_of(random.integers(1, 6, 50))
    values, amounts = random.random(offsets[-1]), random.random(50)
    groups = [values[a:b] for a, b in pairwise(offsets)]
    segments = backend.segments(offsets)
    excess, least = segments.excess(torch.tensor(values))
    shares, totals = segments.share_out(torch.tensor(amounts), torch.tensor(values))
    np.testing.assert_array_equal(least, [group.min() for group in groups])
    np.testing.assert_array_equal(excess, np.concatenate([group - group.min() for group in groups]))
    np.testing.assert_allclose(totals, [group.sum() for group in groups], rtol=1e-13)
    expected = [amount * group / group.sum() for amount, group in zip(amounts, groups, strict=True)]
    np.testing.assert_allclose(shares, np.concatenate(expected), rtol=1e-13)


def test_the_thread_limit_is_lifted_afterwards():
    before = torch.get_num_threads()
    with Backend.choose("cpu", threads=1).thread_limit():
        assert torch.get_num_threads() == 1
    assert torch.get_num_threads() == before


def test_an_absent_device_is_refused_with_those_present():
    with pytest.raises(InputError, match=r"'cuda:99' is not available.*auto, cpu"):
        Backend.choose("cuda:99")
