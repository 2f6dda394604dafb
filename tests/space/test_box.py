import jax
import numpy as np
import pytest

import jaxnlse as nl


@pytest.mark.parametrize(
    ("nt", "indices"), [(2, [-1, 0]), (4, [-2, -1, 0, 1]), (5, [-2, -1, 0, 1, 2])]
)
def test_grid_has_a_node_at_zero_and_no_repeated_end(nt, indices):
    box = nl.Box((3, -1), 2.0, nt=nt, nx=3, n_periods=5)
    np.testing.assert_array_equal(box.x, [3, 1, -1])
    np.testing.assert_allclose(box.t, np.multiply(indices, 10 / nt))
    np.testing.assert_allclose(box.omega, np.multiply(indices, 2 * np.pi / 10))
    assert (box.width, box.dt) == (10, 10 / nt)


def test_box_is_differentiable():
    assert jax.grad(lambda period: nl.Box((0, 1), period, nt=4).t[0])(3.0) == -0.5
    assert jax.grad(lambda end: nl.Box((0, end), 1, nx=5).x[1])(3.0) == 0.25


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"period": 0}, ValueError, "period must be positive"),
        ({"period": np.nan}, ValueError, "period must be finite"),
        ({"period": 1j}, TypeError, "period must hold real numbers"),
        ({"x_range": 10}, ValueError, "x_range must be a pair"),
        ({"nt": 1}, ValueError, "nt must be at least 2"),
        ({"nx": 10.5}, TypeError, "nx must be an integer"),
        ({"n_periods": 0}, ValueError, "n_periods must be at least 1"),
    ],
)
def test_bad_input(change, error, message):
    with pytest.raises(error, match=message):
        nl.Box(**{"x_range": (0, 1), "period": 1} | change)


def test_a_traced_period_is_checked_too():
    with pytest.raises(Exception, match="period must be positive"):
        jax.jit(lambda period: nl.Box((0, 1), period).t)(-1.0).block_until_ready()
