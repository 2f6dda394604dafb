"""The generalized equation against closed forms and an independent integrator."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from generalized_tools import equation_of, independently, pulse
from helpers import (
    assert_derivatives,
    distance,
    finite_differences,
    relative_error,
    thorough,
)

import jaxnlse as nl

BOX = nl.Box((0, 2), 24, nt=192, nx=5)
X, T = BOX.x[:, None], BOX.t


def test_dark_solitons():
    box = nl.Box((0, 2), 64, nt=768, nx=5)
    pair = np.tanh(box.t + 16) * np.tanh(box.t - 16)
    found = nl.solve(pair, box, equation=nl.Generalized(nonlinearity=-1), rtol=1e-9)
    assert relative_error(found.psi, pair * np.exp(-1j * X)) < 1e-9


def test_the_ground_state_of_a_harmonic_trap():
    trap = nl.Generalized(nonlinearity=0, potential=lambda t: t**2 / 2)
    found = nl.solve(np.exp(-(T**2) / 2), BOX, equation=trap, rtol=1e-10)
    assert relative_error(found.psi, np.exp(-(T**2) / 2 - 0.5j * X)) < 1e-10


@pytest.mark.parametrize("g", [-8, 0, 1])
def test_the_centre_of_mass_in_a_harmonic_trap(g):
    trap = nl.Generalized(nonlinearity=g, potential=T**2 / 2)
    density = abs(nl.solve(np.exp(-((T - 2) ** 2) / 2), BOX, equation=trap, rtol=1e-9).psi) ** 2
    assert distance(np.asarray(density) @ T / density.sum(axis=1), 2 * np.cos(BOX.x)) < 1e-8


@pytest.mark.parametrize("q", [-0.1, thorough(0.3)])
def test_a_cubic_quintic_soliton(q):
    box, k = nl.Box((0, 2), 48, nt=512, nx=5), 0.6
    shape = np.sqrt(4 * k / (1 + np.sqrt(1 + 16 * q * k / 3) * np.cosh(np.sqrt(8 * k) * box.t)))
    found = nl.solve(
        shape, box, equation=nl.Generalized(nonlinearity=lambda i: i + q * i**2), rtol=1e-9
    )
    assert relative_error(found.psi, shape * np.exp(1j * k * X)) < 1e-9


@pytest.mark.parametrize("a", [0.8, -0.5, 30])
def test_loss_or_gain_with_no_dispersion(a):
    psi0 = pulse(BOX)
    found = nl.solve(psi0, BOX, equation=nl.Generalized(dispersion=0, loss=a), rtol=1e-9)
    phase = abs(psi0) ** 2 * (1 - np.exp(-a * X)) / a
    assert relative_error(found.psi, psi0 * np.exp(-a * X / 2 + 1j * phase)) < 1e-9


@pytest.mark.parametrize(
    "amplitude", [0.4, thorough(1.0), thorough(1.6)], ids=["lower", "unstable", "upper"]
)
def test_uniform_states_of_lugiato_and_lefever(amplitude):
    detuning, intensity = 2.5, amplitude**2
    pump = np.sqrt(intensity * (1 + (detuning - intensity) ** 2))
    state = np.full(BOX.nt, pump / (1 + 1j * (detuning - intensity)))
    found = nl.solve(state, BOX, equation=nl.Generalized(loss=2, potential=detuning, pump=pump))
    assert distance(abs(found.psi), amplitude) < 1e-12
    assert found.provenance["scheme"] == "ADAMS8"


@pytest.mark.thorough
def test_hirotas_linear_part():
    psi0, alpha = 1e-7 * pulse(BOX), 0.01
    box = nl.Box((0, 1), 24, nt=192, nx=5)
    linear = nl.Generalized(dispersion=(1, 6 * alpha), nonlinearity=0)
    expected = nl.solve(psi0, box, equation=nl.Equation(alpha), dx=0.05).psi
    assert relative_error(nl.solve(psi0, box, equation=linear).psi, expected) < 1e-12


@pytest.mark.thorough
def test_with_no_arguments_it_is_the_cubic_equation():
    def field(equation, **options):
        return nl.solve(pulse(BOX), BOX, equation=equation, check=False, **options).psi

    assert distance(field(nl.Generalized()), field(nl.Equation(), rtol=1e-6)) == 0
    expected = field(nl.Equation(), dx=0.01)
    assert distance(field(lambda x: nl.Generalized(), dx=0.01), expected) == 0
    assert distance(jax.jit(lambda eq: field(eq, dx=0.01))(nl.Generalized()), expected) < 1e-13


CASES = {
    "trap with loss": {"nonlinearity": -3, "potential": lambda t: t**2 / 2, "loss": 0.3},
    "higher dispersion": {"dispersion": (1, 0.05, 0.01), "potential": 4.0},
    "relativistic": {"dispersion": lambda omega: np.sqrt(1 + omega**2), "nonlinearity": 0.2},
    "saturable": {"nonlinearity": lambda i: 2 * i / (1 + i), "loss": -0.1},
    "cavity": {"loss": 2, "potential": 2.0, "pump": 1.3},
    "Ginzburg-Landau": {
        "nonlinearity": 1 + 0.3j,
        "loss": lambda omega: 0.2 * omega**2 - 0.5,
        "potential": lambda t: 0.1 * t**2 * (1 - 1j),
        "pump": lambda t: 0.1j * np.exp(-t * t),
    },
    "saturating gain": {"nonlinearity": lambda i: i - 0.4j / (1 + 3 * i)},
}


@pytest.mark.thorough
@pytest.mark.parametrize("name", CASES)
def test_rtol_is_met_against_an_independent_integrator(name):
    expected = independently(pulse(BOX), BOX, CASES[name])
    for rtol in (1e-3, None, 1e-9):
        found = nl.solve(pulse(BOX), BOX, equation=equation_of(CASES[name]), rtol=rtol)
        assert relative_error(found.psi, expected) < found.provenance["rtol"] == (rtol or 1e-6)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "arguments",
    [
        {"nonlinearity": -1, "potential": lambda t: 40 * np.exp(-(t**2) / 0.1)},
        {"nonlinearity": 0, "potential": lambda t: 12 * np.exp(-(t**2) / 0.1), "loss": 1.0},
        {"nonlinearity": 0, "potential": lambda t: -30j * np.exp(-(t**2) / 0.1)},
    ],
    ids=["reflected", "linear", "absorbed"],
)
def test_rtol_is_met_through_a_brief_collision_with_a_wall(arguments):
    box = nl.Box((0, 2), 40, nt=640, nx=2)
    psi0 = np.exp(-((box.t + 6) ** 2) / 3 + 5j * box.t)
    found = nl.solve(psi0, box, equation=equation_of(arguments), rtol=1e-7, check=False)
    assert relative_error(found.psi, independently(psi0, box, arguments, rtol=1e-11)) < 1e-7


@pytest.mark.thorough
def test_a_pumped_field_may_begin_as_nothing():
    arguments = {"loss": 2, "potential": 1.0, "pump": lambda t: 2 * np.exp(-t * t / 8)}
    found = nl.solve(np.zeros(BOX.nt), BOX, equation=equation_of(arguments))
    assert relative_error(found.psi[1:], independently(0 * T, BOX, arguments)[1:]) < 1e-6


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"pump": 1}, "a pump"),
        ({"nonlinearity": 1j}, "a complex nonlinearity"),
        ({"nonlinearity": lambda i: 1j * i}, "a complex nonlinearity"),
        ({"potential": -1j * T**2}, "a complex potential"),
        ({"loss": lambda omega: omega**2}, "a loss that depends on omega"),
    ],
)
def test_a_splitting_that_cannot_serve_is_refused(arguments, reason):
    for equation in (equation_of(arguments), equation_of(lambda x: arguments | {"dispersion": x})):
        with pytest.raises(ValueError, match=f"'T2A' cannot solve .* with {reason};.*'ETDRK4'"):
            nl.solve(pulse(BOX), BOX, equation=equation, scheme="T2A")


def test_what_only_looks_unfit_for_a_splitting_gets_one():
    equation = nl.Generalized(
        nonlinearity=-3 + 0j,
        potential=T**2 / 2 + 0j,
        pump=0.0 * T,
        loss=lambda omega: 0.3 + 0 * omega,
    )
    assert nl.solve(pulse(BOX), BOX, equation=equation).provenance["scheme"] == "T6A_BMs11"


@pytest.mark.thorough
def test_a_nystrom_scheme_falls_to_order_4_and_still_meets_rtol():
    arguments, box = {"dispersion": (1, 1.0)}, nl.Box((0, 1), 2 * np.pi, nt=8, nx=2)
    psi0 = 1 + 1.5 * np.exp(1j * box.t)
    expected = independently(psi0, box, arguments, rtol=1e-13)

    def error(**steps):
        options = {"equation": equation_of(arguments), "scheme": "T6A_BMs11", "check": False}
        return relative_error(nl.solve(psi0, box, **options, **steps).psi, expected)

    assert np.log2(error(substeps=64) / error(substeps=128)) == pytest.approx(4, abs=0.1)
    assert error(rtol=1e-10) < 1e-10


def _scalars(p):
    return nl.Generalized(
        dispersion=(p[0], 0.1 * p[1]), nonlinearity=p[2], potential=p[3], loss=p[4]
    )


def _closures(p):
    return nl.Generalized(
        dispersion=lambda omega: p[0] * jnp.hypot(1, omega),
        nonlinearity=lambda i: p[1] * i / (1 + p[2] * i),
        potential=lambda t: p[3] * jnp.cos(p[4] * t),
    )


def _driven(p):
    return nl.Generalized(
        nonlinearity=p[0] + 0.3j * p[1],
        potential=p[2] * np.exp(1j * T),
        loss=lambda omega: p[3] * omega**2,
        pump=lambda t: p[4] * jnp.exp(1j * p[0] - t**2),
    )


@pytest.mark.parametrize(
    ("equation", "options"),
    [
        (_driven, {"substeps": 20}),
        thorough(_driven, {"rtol": 1e-10, "backend": "jax"}),
        thorough(_scalars, {"rtol": 1e-10}),
        thorough(_closures, {"rtol": 1e-10}),
    ],
    ids=["driven", "driven in JAX", "scalars", "closures"],
)
def test_derivatives_in_every_number(equation, options):
    def loss(p):
        last = nl.solve(pulse(BOX), BOX, equation=equation(p), check=False, **options).psi[-1]
        return (last * np.exp(1j * T - T**2 / 8)).real.sum()

    assert_derivatives(loss, [0.9, 0.7, 0.6, 0.4, 0.3], tolerance=1e-6)


@pytest.mark.thorough
def test_the_derivative_in_a_coefficient_that_is_zero():
    """There one step would give the field exactly."""
    box, well = nl.Box((0, 2), 24, nt=192, nx=2), np.exp(-(T**2))

    def last(depth):
        equation = nl.Generalized(nonlinearity=0, potential=depth * well)
        return nl.solve(pulse(box), box, equation=equation, check=False).psi[-1]

    def exactly(depth):
        return independently(pulse(box), box, {"nonlinearity": 0, "potential": depth[0] * well})[-1]

    assert distance(jax.jacfwd(last)(0.0), finite_differences(exactly, [0], 1e-2)[:, 0]) < 1e-6


@pytest.mark.thorough
def test_a_root_of_the_intensity_has_a_gradient_where_the_field_is_zero():
    def loss(p):
        droplet = nl.Generalized(nonlinearity=lambda i: p[0] * jnp.sqrt(i) - i)
        psi0 = p[1] * pulse(BOX) * (abs(T) < 10)
        return nl.solve(psi0, BOX, equation=droplet, substeps=20, check=False).psi[-1, 96].real

    assert_derivatives(loss, [1.2, 0.8], tolerance=1e-6)


@pytest.mark.thorough
def test_functions_are_read_anew_and_new_numbers_compile_nothing(compilations):
    held = {"depth": np.float64(1)}
    equation = nl.Generalized(nonlinearity=0, potential=lambda t: held["depth"] * t**2 / 2)
    ground = np.exp(-(T**2) / 2)
    first = nl.solve(ground, BOX, equation=equation)
    energy = first.invariants.energy[0]
    compilations.clear()
    held["depth"] = np.float64(4)
    second = nl.solve(ground**2, BOX, equation=equation)
    assert not compilations
    assert relative_error(second.psi, ground**2 * np.exp(-1j * X)) < 1e-6
    assert first.invariants.energy[0] == energy


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["saturable", "Ginzburg-Landau"])
def test_observe_stepper_and_ensemble_agree_with_solve(name):
    equation, members = equation_of(CASES[name]), np.array([[1], [0.7]]) * pulse(BOX)
    expected = nl.solve(members, BOX, equation=equation, dx=0.01)
    assert (
        distance(nl.observe(abs, members, BOX, equation=equation, dx=0.01), abs(expected.psi))
        < 1e-13
    )

    step = nl.stepper(BOX, 0.01, equation=equation)
    last, _ = jax.lax.scan(lambda psi, _: (step(psi), None), members, length=200)
    assert distance(last, expected.psi[:, -1]) < 1e-12

    mapped = nl.ensemble(lambda psi0: nl.solve(psi0, BOX, equation=equation, dx=0.01), members)
    assert distance(mapped.psi, expected.psi) < 1e-12
    assert distance(mapped[1].invariants.energy, expected[1].invariants.energy) < 1e-12


@pytest.mark.thorough
def test_fitting_coefficients():
    box, equation = nl.Box((0, 1), 5, nt=64, nx=3), nl.Generalized(nonlinearity=-1, loss=0.2)
    target = independently(
        nl.cosine_wave(box, [0.2 + 0.1j]), box, {"nonlinearity": -1, "loss": 0.2}
    )
    found = nl.fit_coefficients(target, box, [0.1], equation=equation)
    assert distance(found.params, [0.2 + 0.1j]) < 1e-5


@pytest.mark.thorough
@pytest.mark.parametrize("nt", [192, 135])
@pytest.mark.parametrize(
    "shape", [lambda t: t**2 / 2 + t, lambda t: np.cos(np.pi * t)], ids=["trap", "lattice"]
)
def test_check_convergence_interpolates_an_array(nt, shape):
    box = nl.Box((0, 1), 24, nt=nt, nx=3)
    equation = nl.Generalized(nonlinearity=-0.2, potential=shape(box.t))
    found = nl.check_convergence(pulse(box), box, equation=equation, tolerance=3e-6)
    assert found.converged, found


@pytest.mark.thorough
def _neighbours(intensity):
    return sum(jnp.roll(intensity, k) for k in range(-4, 5)) / 9


def _nonlocal(kind, box):
    spread = np.fft.ifftshift(1 / (1 + box.omega**2))
    return {
        "neighbours": nl.Generalized(nonlinearity=_neighbours),
        "kernel": nl.Generalized(nonlinearity=lambda i: jnp.fft.ifft(spread * jnp.fft.fft(i)).real),
        "profile": nl.Generalized(nonlinearity=lambda i: i * (1 + np.exp(-(box.t**2)) / 4)),
        "along x": lambda x: nl.Generalized(nonlinearity=lambda i: i + x * (_neighbours(i) - i)),
    }[kind]


@pytest.mark.parametrize(
    ("kind", "nt"),
    [
        thorough("neighbours", 255),
        thorough("kernel", 256),
        thorough("profile", 256),
        thorough("along x", 256),
    ],
)
def test_check_convergence_keeps_a_nonlocal_medium_the_same(kind, nt):
    def check(nt):
        box = nl.Box((0, 0.5), 32, nt=nt, nx=3)
        options = {"equation": _nonlocal(kind, box), "substeps": 50, "tolerance": 1e-5}
        return nl.check_convergence(1.2 / np.cosh(box.t), box, **options)

    assert check(nt).converged
    if kind == "kernel":
        with pytest.warns(nl.ResolutionWarning, match="highest modes"):
            assert check(48).grid_error.max() > 1e-4


@pytest.mark.thorough
def test_check_convergence_of_a_field_that_grows_from_nothing():
    def found(nt):
        box = nl.Box((0, 3), 24, nt=nt, nx=4)
        pump = 2 * np.exp(-(box.t**2) / 8)
        return nl.check_convergence(
            0 * box.t, box, equation=lambda x: nl.Generalized(loss=2, potential=x, pump=pump)
        )

    assert found(256).converged
    with pytest.warns(nl.ResolutionWarning, match="highest modes"):
        assert not found(48).converged


@pytest.mark.thorough
def test_the_residual_of_closed_forms():
    x, t = np.linspace(0, 1, 3)[:, None], np.linspace(-2, 2, 5)
    trap = nl.Generalized(nonlinearity=0, potential=lambda t: t**2 / 2, loss=0.4)

    def fading(x, t):
        return jnp.exp(-(t**2) / 2 - (0.2 + 0.5j) * x)

    assert distance(nl.residual(fading, x, t, equation=trap), 0) < 1e-14
    assert distance(nl.residual(fading, x, t, equation=nl.Generalized()), 0) > 0.1

    def wave(x, t):
        return jnp.exp(2j * t - 1j * (2 + 0.3 * 8 / 6) * x + 1j * x**2)

    def rising(x):
        return nl.Generalized(dispersion=(1, 0.3), nonlinearity=lambda i: 2 * x * i**2)

    assert distance(nl.residual(wave, x, t, equation=rising), 0) < 1e-14
    pumped = nl.Generalized(loss=2, potential=3, pump=1 + 2j)
    assert distance(nl.residual(lambda x, t: 1.0, x, t, equation=pumped), 0) < 1e-14
    with pytest.raises(
        ValueError, match="dispersion cannot be a function of omega; pass a sequence"
    ):
        nl.residual(wave, x, t, equation=nl.Generalized(dispersion=abs))


def test_darboux_refuses_it():
    for equation in (nl.Generalized(), lambda x: nl.Generalized()):
        with pytest.raises(ValueError, match="needs a Lax pair"):
            nl.darboux([0.5j], BOX, equation=equation)
