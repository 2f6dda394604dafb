import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance

import jaxnlse as nl

BOX = nl.Box((0, 1), 6.0, nt=64, nx=5, n_periods=2)
WAVE = nl.cosine_wave(BOX, [0.05]) + 0.02 * np.exp(1j * np.pi * BOX.t / 6)
coarse_grid = pytest.mark.filterwarnings(
    "ignore::jaxnlse.ResolutionWarning", "ignore::jaxnlse.StepWarning"
)


def strang_in_numpy(psi, box, dx, steps, beta=0):
    modes = np.rint(np.fft.fftfreq(box.nt) * box.nt)
    dispersion = np.exp(-0.5j * dx * (2 * np.pi * modes / box.width) ** 2)
    for _ in range(steps):
        psi = psi * np.exp(0.5j * dx * abs(psi) ** 2)
        psi = np.fft.ifft(dispersion * np.fft.fft(psi))
        c = np.fft.fft(psi * np.exp(0.5j * dx * abs(psi) ** 2), norm="forward")
        psi = np.fft.ifft(c * np.exp(-beta * abs(c) * (modes % box.n_periods != 0)), norm="forward")
    return psi


@pytest.mark.thorough
@coarse_grid
@pytest.mark.parametrize("nt", [2, 8, 30, 1023, 1024])
@pytest.mark.parametrize("beta", [0, 3])
def test_any_grid_equals_a_numpy_loop(nt, beta):
    box = nl.Box((0, 0.2), 0.1 * nt, nt=nt, nx=3, n_periods=3)
    psi0 = np.random.default_rng(nt).normal(size=(nt, 2)) @ [1, 1j]
    psi = nl.solve(psi0, box, dx=0.02, scheme="T2A", prune=beta, backend="jax").psi
    np.testing.assert_array_equal(psi[0], psi0)
    assert distance(psi[-1], strang_in_numpy(psi0, box, 0.02, 10, beta)) < 1e-12


@pytest.mark.parametrize("psi0", [[2] * 8, np.full(8, 2), jnp.full(8, 2.0, jnp.float32)])
def test_real_integer_and_list_input(psi0):
    psi = nl.solve(psi0, nl.Box((0, 0.1), 1, nt=8, nx=2), dx=0.05).psi
    assert psi.dtype == np.complex128
    assert distance(psi[-1], 2 * np.exp(0.4j)) < 1e-13


def test_a_moving_soliton_has_its_speed_and_momentum():
    box, speed = nl.Box((0, 4), 60, nt=512, nx=5), 1.5
    x = box.x[:, None]
    exact = np.exp(1j * (speed * box.t + (1 - speed**2) * x / 2)) / np.cosh(box.t - speed * x)
    solution = nl.solve(exact[0], box, dx=0.02)
    assert distance(solution.psi, exact) < 1e-9
    assert distance(solution.invariants.momentum, 4 * speed / 60) < 1e-12


def test_example_1_up_to_its_second_peak():
    box = nl.Box((0, 30), nl.breather_parameters(eigenvalue=0.8j).period, nx=3001)
    solution = nl.solve(nl.cosine_wave(box, [1e-4]), box, dx=1e-3, scheme="T4A_TJ")
    height = np.abs(solution.psi).max(axis=1)
    for around, x in ((slice(0, 2000), 9.74), (slice(2000, None), 29.22)):
        assert box.x[around][height[around].argmax()] == pytest.approx(x, abs=0.011)
        assert height[around].max() == pytest.approx(2.6, abs=1e-3)
    assert 1e-9 < abs(solution.errors.energy).max() < 2e-9


@pytest.mark.thorough
def test_example_3_with_a_longer_step():
    box = nl.Box((0, 60), nl.breather_parameters(a=0.36).period, nt=512, nx=121, n_periods=5)
    psi0, between = nl.cosine_wave(box, [2.7e-2 + 4.6e-2j]), (np.arange(512) - 256) % 5 != 0
    # Ten times the paper's step needs ten times its β.
    free, pruned = (nl.solve(psi0, box, dx=1e-3, scheme="T4A_TJ", prune=b) for b in (0, 100))
    assert 0.3 < abs(free.spectrum[:, between]).max() < 0.7
    assert 1e-5 < abs(pruned.spectrum[:, between]).max() < 4e-5


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", ["T4A_TJ", "T4B_TJ", "T4A_CMP", "T4B_CMP"])
def test_halves_and_single_steps_equal_the_whole(scheme):
    options = {"scheme": scheme, "prune": 2}
    whole = nl.solve(WAVE, BOX, dx=0.05, **options).psi
    first, second = (nl.Box(x, 6.0, nt=64, nx=3, n_periods=2) for x in ((0, 0.5), (0.5, 1)))
    middle = nl.solve(WAVE, first, dx=0.05, **options).psi[-1]
    assert distance(nl.solve(middle, second, dx=0.05, **options).psi, whole[2:]) < 1e-13
    step = nl.stepper(BOX, 0.05, **options)
    last, _ = jax.lax.scan(lambda psi, _: (step(psi), None), WAVE, length=20)
    assert distance(last, whole[-1]) < 1e-13


@pytest.mark.thorough
def test_a_backward_run():
    box = nl.Box((-1, -2), 2 * np.pi / 1.2, nt=64, nx=3)
    exact = nl.exact.breather(box.x[:, None], box.t, 0.32)
    assert distance(nl.solve(exact[0], box, dx=0.01).psi, exact) < 1e-9


@pytest.mark.thorough
def test_leading_axes_and_vmap_equal_a_loop():
    def run(psi0):
        return nl.solve(psi0, BOX, dx=0.05).psi

    members = np.linspace(0.5, 1, 6).reshape(2, 3, 1) * np.asarray(WAVE)
    looped = [[run(member) for member in group] for group in members]
    assert distance(run(members), looped) < 1e-13
    assert distance(jax.vmap(run)(members), looped) < 1e-13


def test_observe_keeps_a_function_of_each_row():
    members = jnp.stack([WAVE, 0.5 * WAVE])
    seen = nl.observe(lambda row: {"peak": abs(row).max(), "edge": row[:2]}, members, BOX, dx=0.05)
    psi = nl.solve(members, BOX, dx=0.05).psi
    np.testing.assert_allclose(seen["peak"], abs(psi).max(axis=-1), rtol=1e-14)
    np.testing.assert_allclose(seen["edge"], psi[..., :2], rtol=1e-14)


@pytest.mark.parametrize(("dx", "substeps"), [(0.1, 3), (0.09, 4), (5, 1)])
def test_dx_shrinks_to_divide_the_spacing_but_not_for_rounding(dx, substeps):
    solution = nl.solve(np.ones(4), nl.Box((0.1, 0.1 + 0.1 + 0.2), 1, nt=4, nx=2), dx=dx)
    assert solution.provenance["substeps"] == substeps


def test_with_no_step_a_tall_soliton_is_right():
    box = nl.Box((0, 0.05), 0.7, nt=512, nx=3)
    exact = 60 * np.exp(1800j * box.x[:, None]) / np.cosh(60 * box.t)
    solution = nl.solve(exact[0], box)
    assert solution.provenance["rtol"] == 1e-6
    assert distance(solution.psi, exact) < 60e-6


@pytest.mark.thorough
def test_with_no_step_a_fast_ripple_has_the_right_derivative():
    box, height, k = nl.Box((0, 0.2), 2 * np.pi / 10, nt=64, nx=2), 10, 150
    wave, ripple = np.full(64, height + 0j), np.cos(k * box.t) + 0j
    found = jax.jvp(lambda psi0: nl.solve(psi0, box).psi[-1], (wave,), (ripple,))[1]
    rate = np.sqrt(k**2 / 2 * (k**2 / 2 - 2 * height**2))  # Bogoliubov's
    turned = np.cos(0.2 * rate) - 2j * rate / k**2 * np.sin(0.2 * rate)
    assert distance(found, np.exp(0.2j * height**2) * turned * ripple) < 1e-4


@pytest.mark.thorough
@pytest.mark.parametrize("equation", [nl.Equation(), nl.Generalized(loss=0.1)])
def test_only_pruning_has_a_default_step(equation):
    box = nl.Box((0, 0.3), 1, nt=8, nx=2, n_periods=2)
    assert nl.solve(np.ones(8), box, equation=equation, prune=1).provenance["substeps"] == 300
    assert "substeps" not in nl.solve(np.ones(8), box, equation=equation).provenance


def test_new_values_do_not_compile_again(compilations):
    def run(amplitude, period, prune):
        box = nl.Box((0, 0.7), period, nt=64, nx=8, n_periods=2)
        return nl.solve(np.full(64, amplitude), box, dx=0.05, prune=prune)

    run(1, 6, 0)
    assert compilations
    compilations.clear()
    run(0.5j, 7.5, 10.0)
    assert not compilations


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"psi0": np.ones(63)}, r"psi0 must have shape \(..., 64\)"),
        ({"psi0": [1] * 63 + [np.nan]}, "psi0 must be finite, got .* at index 63"),
        ({"dx": 0}, "dx must be positive"),
        ({"dx": -0.1}, "descending x_range"),
        ({"dx": 0.1, "substeps": 2}, "not both"),
        ({"dx": 1e-11}, r"1e\+11 steps, and the limit is 1e\+10"),
        ({"prune": -1}, "prune must not be negative"),
        ({"prune": 1, "box": nl.Box((0, 1), 6, nt=64)}, "n_periods > 1"),
        ({"backend": "gpu"}, "backend must be one of"),
        ({"dtype": float}, "dtype must be"),
        ({"psi0": np.ones((999, 64)), "box": nl.Box((0, 1), 6, nt=64, nx=10**9)}, "GB.*lower nx"),
    ],
)
def test_bad_input_is_refused_before_compiling(change, message, compilations):
    with pytest.raises(ValueError, match=message):
        nl.solve(**{"psi0": np.ones(64), "box": BOX} | change)
    assert not compilations


def test_a_traced_range_needs_substeps():
    with pytest.raises(ValueError, match="pass substeps"):
        jax.jit(lambda end: nl.solve(WAVE, nl.Box((0, end), 12, nt=64), dx=0.1))(1.0)


def test_a_run_that_blows_up_says_where():
    def run(psi0):
        return nl.solve(psi0, BOX, substeps=1, scheme="T8A_CMP").psi

    with pytest.raises(ValueError, match=r"blew up by x = 0\.25.*dx must shrink"):
        run(30 * WAVE)
    with pytest.raises(Exception, match=r"blew up by x = 0\.25"):
        jax.jit(run)(30 * WAVE).block_until_ready()
