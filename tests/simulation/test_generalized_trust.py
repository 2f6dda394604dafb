"""The checks on a generalized equation, and its bad input."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from generalized_tools import equation_of, independently, pulse
from helpers import named_x, relative_error, thorough, with_warnings
from kernel_tools import noise

import jaxnlse as nl

BOX = nl.Box((0, 2), 24, nt=192, nx=5)
T = BOX.t
TRAP = {"nonlinearity": -3, "potential": T**2 / 2}


@pytest.mark.parametrize(
    "options", [{}, thorough({"dx": 0.01}), thorough({"check": False})], ids=str
)
def test_gain_is_no_blow_up(options):
    equation = nl.Generalized(nonlinearity=0, potential=T**2 / 2, loss=-20)
    found = nl.solve(np.exp(-(T**2) / 2), BOX, equation=equation, **options)
    assert relative_error(found.psi, np.exp((10 - 0.5j) * BOX.x[:, None] - T**2 / 2)) < 1e-6


@pytest.mark.thorough
@pytest.mark.parametrize(
    "arguments",
    [TRAP | {"loss": 8}, {"loss": 2, "pump": 0.8}, lambda x: {"loss": 2, "pump": x / 3}],
    ids=["loss", "pump", "rising pump"],
)
def test_neither_loss_nor_a_pump_passes_for_rounding(arguments):
    found = nl.solve(pulse(BOX), BOX, equation=equation_of(arguments), dtype=jnp.complex64)
    assert found.psi.dtype == np.complex64
    assert (
        relative_error(found.psi, independently(pulse(BOX), BOX, arguments))
        < found.provenance["rtol"]
        == 1e-4
    )


@pytest.mark.parametrize(
    ("psi0", "arguments"),
    [
        (np.exp(-(T**2) / 2 + 6j * T), TRAP),
        (1e-6 * noise(192), {"loss": 2, "potential": 1.0, "pump": 1.3}),
        thorough(np.exp(-(T**2) / 2), {"loss": 2, "potential": 1.0, "pump": 0.5}),
        thorough(1e-6 * noise(192), {"nonlinearity": 1j, "loss": lambda omega: omega**2 - 1}),
        thorough(
            np.exp(-(T**2) / 2 + 5j * T), {"potential": -1j * (T / 6) ** 8 / (1 + (T / 9.5) ** 8)}
        ),
        thorough(
            np.exp(-(T**2) / 2), {"potential": 0.05 * T, "dispersion": 0.1, "nonlinearity": 0.1}
        ),
    ],
    ids=["swing", "noise in a cavity", "pump", "laser", "absorber", "slope"],
)
def test_no_false_alarm(psi0, arguments):
    _, caught = with_warnings(
        nl.solve,
        psi0,
        nl.Box((0, 6), 24, nt=192, nx=5),
        equation=equation_of(arguments),
    )
    assert not caught


@pytest.mark.parametrize(
    "transform", [thorough(lambda f: f), thorough(jax.jit)], ids=["plain", "jit"]
)
def test_a_pulse_that_slides_to_the_edge_is_noticed(transform):
    def run(slope):
        equation = nl.Generalized(potential=lambda t: slope * t, loss=4)
        return nl.solve(pulse(BOX), BOX, equation=equation).psi

    _, caught = with_warnings(transform(run), 5.0)
    assert any("edges has reached them" in str(warning.message) for warning in caught)


@pytest.mark.thorough
def test_a_crossing_between_rows_goes_at_the_equations_own_speed():
    box, psi0 = nl.Box((0, 0.4), 24, nt=192, nx=2), np.exp(-(T**2) / 2 + 15j * T)
    _, caught = with_warnings(nl.solve, psi0, box, equation=nl.Generalized(dispersion=-4))
    assert ["wraps around" in str(warning.message) for warning in caught] == [True]
    box = nl.Box((0, 2), 24, nt=192, nx=2)
    assert not with_warnings(
        nl.solve, psi0, box, equation=nl.Generalized(dispersion=0.01, nonlinearity=0)
    )[1]


@pytest.mark.thorough
def test_a_swing_through_the_highest_modes_is_noticed():
    """A quarter period on, the momentum is 3·7.5, and the grid's highest 25."""
    box = nl.Box((0, np.pi / 3), 24, nt=192, nx=5)
    equation = nl.Generalized(nonlinearity=0, potential=9 * T**2 / 2)
    _, caught = with_warnings(nl.solve, np.exp(-1.5 * (T - 7.5) ** 2), box, equation=equation)
    (found,) = (warning for warning in caught if "highest modes" in str(warning.message))
    assert 0 <= named_x(found) <= np.pi / 6


@pytest.mark.thorough
def test_a_pumped_field_that_outgrows_its_grid_is_noticed():
    equation = nl.Generalized(dispersion=0.01, loss=2, potential=3.0, pump=lambda t: 4 / np.cosh(t))
    with pytest.warns(nl.ResolutionWarning, match="highest modes"):
        nl.solve(1e-8 * noise(192), BOX, equation=equation)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "arguments",
    [TRAP, {"loss": 2, "pump": 3.0}, lambda x: {"loss": jnp.sin(40 * x)}],
    ids=["trap", "pump", "varying"],
)
def test_steps_that_are_too_long_are_noticed(arguments):
    options = {
        "equation": equation_of(arguments),
        "scheme": None if arguments == {"loss": 2, "pump": 3.0} else "T2A",
    }
    _, caught = with_warnings(nl.solve, pulse(BOX), BOX, substeps=5, **options)
    assert nl.StepWarning in [warning.category for warning in caught]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (
            {"potential": np.ones(5)},
            ValueError,
            r"potential must have shape \(192,\).*sample it at box.t",
        ),
        ({"pump": np.ones((2, 192))}, ValueError, r"pump must have shape.*got \(2, 192\).*vmap"),
        ({"pump": lambda t: t[1:]}, ValueError, r"pump must return one value for each t.*\(191,\)"),
        ({"nonlinearity": lambda i: i[:, None]}, ValueError, "nonlinearity must return one value"),
        ({"nonlinearity": [1, 2]}, ValueError, "nonlinearity must be one number or a function"),
        (
            {"potential": lambda t: 1 / t},
            ValueError,
            "potential must be finite at every t.*index 96.*jnp.where",
        ),
        ({"dispersion": np.sqrt}, ValueError, "dispersion must be finite at every omega"),
        ({"loss": np.nan}, ValueError, "loss must be finite"),
        ({"loss": 1j}, TypeError, "loss must be one real number.*loss=−2·Im E"),
        ({"dispersion": lambda omega: 1j * omega}, TypeError, "dispersion must return real"),
        ({"dispersion": np.ones(192)}, ValueError, "samples of E"),
        ({"dispersion": "normal"}, TypeError, "dispersion must hold numbers"),
        ({"potential": lambda t: None}, TypeError, "what potential returns must hold numbers"),
        (
            {"nonlinearity": np.tanh},
            TypeError,
            "nonlinearity, a function of intensity, uses NumPy.*jax.numpy",
        ),
        (
            {"nonlinearity": lambda i: jnp.sqrt(1 - i)},
            ValueError,
            "nonlinearity must be finite at every intensity",
        ),
        ({"potential": math.cos}, TypeError, "potential, a function of t, gets a whole array"),
        ({"pump": lambda t: 1 if t < 0 else 0}, ValueError, "pump, a function of t, gets a whole"),
        (lambda x: {"loss": math.exp(x)}, TypeError, "equation, a function of x, uses NumPy, math"),
        (lambda x: {"loss": 1 if x < 1 else 2}, TypeError, "equation, a function of x.*jnp.where"),
        (
            lambda x: {"pump": lambda t: np.cos(t - x)},
            TypeError,
            "pump, a function of t, uses NumPy",
        ),
        (
            lambda x: {"loss": jnp.sqrt(1.2 - x)},
            ValueError,
            "loss must be finite.* at x = 1.5; give it",
        ),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        nl.solve(pulse(BOX), BOX, equation=equation_of(arguments))


@pytest.mark.thorough
def test_a_function_under_shard_map_is_told_the_way_out():
    def run(**options):
        def last(psi0):
            return nl.solve(psi0, BOX, equation=equation_of(saturable), check=False).psi[:, -1]

        mesh, spread = (
            jax.sharding.Mesh(jax.devices(), "members"),
            jax.sharding.PartitionSpec("members"),
        )
        sharded = jax.shard_map(last, mesh=mesh, in_specs=spread, out_specs=spread, **options)
        return jax.jit(sharded)(np.stack([pulse(BOX)] * 2))

    saturable = {"nonlinearity": lambda i: i / (1 + i)}
    with pytest.raises(TypeError, match="pass check_vma=False"):
        run()
    assert (
        relative_error(run(check_vma=False), independently(pulse(BOX), BOX, saturable)[-1]) < 1e-6
    )


def test_what_is_no_equation_is_refused():
    with pytest.raises(TypeError, match="equation must return a Generalized"):
        nl.solve(pulse(BOX), BOX, equation=lambda x: nl.Equation(x))
    with pytest.raises(TypeError, match="equation must be an Equation"):
        nl.solve(pulse(BOX), BOX, equation=nl.Generalized)
    with pytest.raises(ValueError, match="kernel cannot solve an equation with a function for its"):
        nl.solve(pulse(BOX), BOX, equation=nl.Generalized(nonlinearity=jnp.tanh), backend="native")


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda a: {"potential": lambda t: jnp.sqrt(a - t)}, "potential must be finite"),
        (lambda a: {"nonlinearity": lambda i: jnp.sqrt(a - i)}, "nonlinearity must be finite"),
        (lambda a: lambda x: {"loss": jnp.sqrt(a - x)}, "loss must be finite.* at x = 1.5"),
    ],
    ids=["potential", "nonlinearity", "along x"],
)
def test_a_traced_nan_is_named_too(arguments, message):
    def run(a, check):
        return nl.solve(pulse(BOX), BOX, equation=equation_of(arguments(a)), check=check).psi

    with pytest.raises(Exception, match=message):
        jax.jit(run, static_argnums=1)(1.1, True).block_until_ready()
    assert np.isnan(jax.jit(run, static_argnums=1)(1.1, False)[-1]).all()


@pytest.mark.thorough
@pytest.mark.parametrize("options", [{}, {"dx": 0.01}], ids=str)
def test_a_nan_that_the_field_grows_into_is_explained(options):
    equation = nl.Generalized(nonlinearity=lambda i: jnp.sqrt(2 - i), loss=-2)
    with pytest.raises(ValueError, match="its nonlinearity may be NaN"):
        nl.solve(pulse(BOX), BOX, equation=equation, **options)
