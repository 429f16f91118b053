import pytest
import torch
from sueflow.engine.solvers.line_search import exact_step


@pytest.mark.parametrize(
    ("slope", "longest", "root"),
    [
        (lambda t: t - 0.5, 1, 0.5),
        (lambda t: t**5 - 32, 1e9, 2),
        (lambda t: ((t + 1e-300) / 1e-6).log(), 1, 1e-6),
        (lambda t: (t - 0.3).sign() * (t - 0.3).abs().sqrt(), 1, 0.3),
        (lambda t: t - 2, 1, 1),
        (lambda t: t + 1, 1, 0),
    ],
)
def test_the_step_is_the_root_of_the_slope_or_the_nearer_end(slope, longest, root):
    found = exact_step(slope, torch.tensor(longest, dtype=torch.float64))
    assert found.item() == pytest.approx(root, rel=3e-8, abs=3e-15)
