"""Steps chosen from `rtol`."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, finite_differences, named_x, relative_error, thorough
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxnlse as nl
from jaxnlse._simulation.control import adaptive, record

BOX = nl.Box((-3, 3), 2 * np.pi / 1.2, nt=128, nx=7)
BREATHER = np.asarray(nl.exact.breather(BOX.x[:, None], BOX.t, 0.32))
HIROTA = nl.Equation(alpha=0.2)


@pytest.mark.parametrize("backend", ["auto", "jax"])
def test_a_breather_at_every_rtol(backend):
    steps = []
    for rtol in 10.0 ** -np.arange(3, 13):
        solution = nl.solve(BREATHER[0], BOX, rtol=rtol, backend=backend)
        assert relative_error(solution.psi, BREATHER) < rtol
        steps.append(solution.provenance["steps"])
    assert np.all(np.diff(steps[::2]) > 0)
    assert steps[-2] < 2000
    assert "rtol=1e-12" in repr(solution)


@pytest.mark.parametrize(
    ("order", "nt", "rtols", "scheme"),
    [
        (2, 2048, [1e-3, 1e-7, 1e-11], None),
        thorough(5, 4608, [1e-3, 1e-6, 1e-9], None),
        thorough(5, 3072, [1e-3], "T4A_TJ"),
        thorough(10, 9216, [1e-4], None),
    ],
)
def test_a_soliton_of_higher_order_returns(order, nt, rtols, scheme):
    box = nl.Box((0, np.pi / 2), 64 if order == 2 else 48, nt=nt, nx=2)
    psi0 = order / np.cosh(box.t)
    for rtol in rtols:
        last = nl.solve(psi0, box, rtol=rtol, scheme=scheme).psi[-1]
        assert relative_error(last, psi0 * np.exp(0.25j * np.pi)) < rtol


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("eigenvalues", "length", "equation"),
    [
        ([-0.3 + 0.85j, 0.9j, 0.3 + 0.95j], 5, nl.Equation()),
        ([-5 + 0.7j, 5 + 0.7j], 1, nl.Equation()),  # the collision is over in a few steps
        ([0.1 + 0.6j], 1, HIROTA),
    ],
)
def test_darboux_solutions(eigenvalues, length, equation):
    box = nl.Box((-length, length), 70, nt=2048 if len(eigenvalues) > 1 else 512, nx=4)
    exact = nl.darboux(eigenvalues, box, equation=equation).psi
    for rtol in (1e-3, 1e-6, 1e-9):
        found = nl.solve(exact[0], box, rtol=rtol, equation=equation).psi
        assert relative_error(found, exact) < rtol


@settings(max_examples=8)
@given(
    st.floats(0.1, 1), st.floats(-1, -0.1), st.floats(0.5, 1), st.floats(0.5, 1), st.floats(3, 9)
)
def test_any_two_solitons(right, left, first, second, digits):
    box, rtol = nl.Box((-2, 2), 80, nt=2048, nx=2), 10**-digits
    exact = nl.darboux([right + 1j * first, left + 1j * second], box).psi
    assert relative_error(nl.solve(exact[0], box, rtol=rtol).psi, exact) < rtol


@pytest.mark.thorough
@pytest.mark.parametrize(
    "scheme",
    ["T2B", *map(thorough, ["T1A", "T4A_TJ", "T4B_CMP", "T8B_BCEs19", "T10A_SSs35", "ETDRK4"])],
)
def test_other_schemes_backward(scheme):
    box, rtol = nl.Box((3, -3), BOX.period, nt=128, nx=7), 1e-2 if scheme == "T1A" else 1e-5
    found = nl.solve(BREATHER[-1], box, rtol=rtol, scheme=scheme).psi
    assert relative_error(found, BREATHER[::-1]) < rtol


@pytest.mark.parametrize("scheme", ["T6A_BMs11", thorough("T8A_CMP"), thorough("T4A_TJ")])
def test_the_steps_follow_the_order_where_each_errs_by_less_than_rounding(scheme):
    box = nl.Box((0, 10), 30, nt=256, nx=2)
    psi0 = 2 / np.cosh(2 * box.t)
    loose, tight = (nl.solve(psi0, box, rtol=rtol, scheme=scheme) for rtol in (1e-5, 1e-10))
    growth = tight.provenance["steps"] / loose.provenance["steps"]
    assert growth == pytest.approx(1e5 ** (1 / nl.SCHEMES[scheme].order), rel=0.2)


@pytest.mark.thorough
@pytest.mark.parametrize("nx", [2, 90, 1001])
def test_it_lands_on_every_row(nx):
    box = nl.Box((-3, 3), BOX.period, nt=128, nx=nx)
    solution = nl.solve(BREATHER[0], box, rtol=1e-8)
    assert relative_error(solution.psi, nl.exact.breather(box.x[:, None], box.t, 0.32)) < 1e-8
    assert nx - 1 <= solution.provenance["steps"] < nx + 500


@pytest.mark.thorough
def test_a_member_gets_the_answer_that_it_gets_alone():
    def run(psi0, end):
        return nl.solve(psi0, nl.Box((-3, end), BOX.period, nt=128, nx=7), rtol=1e-7).psi

    members, ends = np.array([[0], [0.3], [1]]) * BREATHER[0], np.array([1.0, -9, 3])
    together = jax.jit(jax.vmap(run))(members, ends)
    assert not together[0].any()
    for i in (1, 2):
        assert relative_error(together[i], run(members[i], ends[i])) < 1e-7
    assert relative_error(run(members, 3)[2], BREATHER) < 1e-7


@pytest.mark.parametrize("scale", [1e-7, 1e7])
def test_the_steps_do_not_depend_on_the_scale(scale):
    box = nl.Box((-3 / scale**2, 3 / scale**2), BOX.period / scale, nt=128, nx=7)
    scaled, plain = (nl.solve(a * BREATHER[0], b, rtol=1e-6) for a, b in ((scale, box), (1, BOX)))
    assert relative_error(scaled.psi / scale, BREATHER) < 1e-6
    assert scaled.provenance["steps"] == pytest.approx(plain.provenance["steps"], rel=0.02)


def simulated(point, nx=4, check=False, backend="auto"):
    box = nl.Box((-2, point[1]), np.pi / jnp.sqrt(1 - 2 * point[0]), nt=64, nx=nx)
    psi0 = nl.exact.breather(-2, box.t, point[0])
    options = {"rtol": 1e-10, "scheme": "T6A_KLs9", "check": check, "backend": backend}
    return nl.observe(lambda row: row[30].real, psi0, box, **options).sum()


def exactly(point, nx=4):
    box = nl.Box((-2, point[1]), np.pi / jnp.sqrt(1 - 2 * point[0]), nt=64, nx=nx)
    return nl.exact.breather(box.x, box.t[30], point[0]).real.sum()


POINT = np.array([0.2, -0.5])


@pytest.mark.parametrize(
    ("transform", "point"),
    [
        (jax.grad, POINT),
        thorough(jax.jacfwd, POINT),
        thorough(jax.hessian, POINT),
        thorough(lambda f: jax.vmap(jax.grad(f)), np.array([POINT, POINT / 2])),
        thorough(lambda f: jax.grad(lambda p: jax.vmap(f)(p).sum()), np.array([POINT, POINT / 2])),
    ],
)
def test_derivatives_are_those_of_the_closed_form(transform, point):
    found, expected = (jax.jit(transform(function))(point) for function in (simulated, exactly))
    assert distance(found, expected) < 1e-7 * np.abs(expected).max()


@pytest.mark.thorough
@pytest.mark.parametrize(("nx", "backend"), [(2, "auto"), (1500, "jax")])
def test_a_gradient_with_any_number_of_rows(nx, backend):
    found = jax.grad(simulated)(POINT, nx, check=nx == 2, backend=backend)
    expected = jax.grad(exactly)(POINT, nx)
    assert distance(found, expected) < 1e-7 * np.abs(expected).max()


@pytest.mark.thorough
def test_a_gradient_in_the_equation_and_a_fit():
    box = nl.Box((0, 0.5), 6, nt=32, nx=2)

    def last(alpha):
        options = {"equation": nl.Equation(alpha=alpha[0]), "rtol": 1e-10, "check": False}
        return nl.solve(nl.cosine_wave(box, [0.05]), box, **options).psi[-1, 9].real

    assert distance(jax.grad(last)(np.array([0.1])), finite_differences(last, [0.1], 1e-3)) < 1e-7
    wanted = nl.solve(nl.cosine_wave(box, [0.05j]), box).psi[-1]
    assert distance(nl.fit_coefficients(wanted, box, [0.01], rtol=1e-8).params, 0.05j) < 1e-6


@pytest.mark.thorough
@pytest.mark.parametrize("nx", [2, 100_001])
def test_a_gradients_memory_is_bounded(nx):
    def total(psi0):
        return nl.observe(
            lambda row: row[0].real, psi0, nl.Box((0, 99), 9, nt=1024, nx=nx), rtol=1e-9
        ).sum()

    compiled = jax.jit(jax.grad(total)).lower(np.ones(1024, complex)).compile()
    assert compiled.memory_analysis().temp_size_in_bytes < 150e6


@pytest.mark.thorough
def test_only_a_second_derivative_needs_room_for_its_steps(monkeypatch):
    monkeypatch.setattr(adaptive, "_ROOM", 16)
    monkeypatch.setattr(record, "_LEAST_ROOM", 16)
    with pytest.raises(Exception, match=r"room for 16 steps.*raise rtol or nx"):
        jax.jacfwd(jax.jacfwd(simulated))(POINT, 3, check=True, backend="jax").block_until_ready()
    expected = jax.grad(simulated)(POINT, 3, check=True)
    for derivative in (jax.grad, jax.jacfwd):
        found = derivative(simulated)(POINT, 3, check=True, backend="jax")
        np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dx": 0.1}, "rtol or dx, not both"),
        ({"substeps": 3}, "rtol or substeps, not both"),
        ({"prune": 1}, "prune must be 0 with rtol, as it acts once a step"),
        ({"rtol": 0}, "rtol must be positive"),
        ({"rtol": 6}, "rtol must be below 1"),
        ({"rtol": np.nan}, "rtol must be finite"),
    ],
)
def test_bad_input_is_refused_before_compiling(options, message, compilations):
    with pytest.raises(ValueError, match=message):
        nl.solve(np.ones(64), nl.Box((0, 1), 3, nt=64, n_periods=2), **{"rtol": 1e-6} | options)
    assert not compilations


@pytest.mark.parametrize(
    ("amplitude", "end", "options", "message"),
    [
        (1, 3, {"rtol": 1e-16}, "out of reach"),
        (1, 3, {"rtol": 1e-300}, "out of reach"),
        (1, 3, {"rtol": 5e-15}, "out of reach"),
        (1, 1e12, {}, r"collapsed.*limit of 1e\+09 steps"),
        (1e9, 3, {}, "collapsed"),
        (1e200, 3, {}, "collapsed"),
        thorough(1, 3, {"scheme": "T1A", "rtol": 1e-11}, "collapsed.*higher order"),
        thorough(1, 3, {"dtype": np.complex64, "rtol": 1e-7}, "out of reach.*complex128"),
    ],
)
@pytest.mark.filterwarnings("ignore:a box .* disperses any wave")
def test_a_hopeless_run_ends_and_names_the_x(amplitude, end, options, message):
    box = nl.Box((-3, end), BOX.period, nt=128, nx=7)
    with pytest.raises(ValueError, match=message) as caught:
        nl.solve(amplitude * BREATHER[0], box, **{"rtol": 1e-6} | options)
    assert -3 <= named_x(caught.value) < 3


@pytest.mark.thorough
def test_a_hopeless_run_under_jit_and_without_checks():
    with pytest.raises(Exception, match="out of reach by x = -3"):
        jax.jit(lambda rtol: nl.solve(BREATHER[0], BOX, rtol=rtol).psi)(1e-17).block_until_ready()
    assert np.isnan(nl.solve(BREATHER[0], BOX, rtol=1e-17, check=False).psi[1:]).all()


def test_a_bar_changes_nothing(capsys):
    plain, shown = (nl.solve(BREATHER[0], BOX, rtol=1e-6, progress=bar) for bar in (False, True))
    assert distance(plain.psi, shown.psi) < 1e-12
    assert "100/100" in capsys.readouterr().err
