"""A generalized equation's solution: its invariants, its file and its other forms."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray
from helpers import DATA, distance, quick_only

import jaxnlse as nl

BOX = nl.Box((0, 1), 2 * np.pi, nt=16, nx=3)
T, X = BOX.t, BOX.x
WAVES = np.array([0.5, 2.0])[:, None, None] * np.exp(2j * T + 1j * X[:, None])
POWERS = np.array([[0.25], [4.0]])

# Each with the kinetic and the potential energy of those waves, for each unit of their power.
EQUATIONS = {
    "numbers": (
        nl.Generalized(dispersion=(1, 0.3), nonlinearity=-2 + 1j, potential=3, pump=1j),
        2.4,
        3 + POWERS,
    ),
    "samples": (
        nl.Generalized(
            dispersion=abs, potential=lambda t: np.cos(t) ** 2 + 1j, loss=np.square, pump=np.sin(T)
        ),
        2,
        0.5 - POWERS / 2,
    ),
    "saturable": (
        nl.Generalized(nonlinearity=lambda i: 1 / (1 + 1e3 * i)),
        2,
        -np.log1p(1e3 * POWERS) / 1e3 / POWERS,
    ),
    "logarithmic": (nl.Generalized(nonlinearity=jnp.log), 2, 1 - np.log(POWERS)),
    "varying": (
        lambda x: nl.Generalized(dispersion=x, nonlinearity=lambda i: x * jnp.sqrt(i)),
        2 * X,
        -X * np.sqrt(POWERS) / 1.5,
    ),
}
NAMES = quick_only(EQUATIONS, "numbers", "samples", "varying")


def assert_energies(solution, name):
    _, kinetic, potential = EQUATIONS[name]
    assert distance(solution.invariants.kinetic, POWERS * kinetic) < 1e-12
    assert distance(solution.invariants.potential, POWERS * potential) < 1e-12


@pytest.mark.parametrize("name", NAMES)
def test_invariants_are_the_equations_own_and_survive_a_file(name, tmp_path):
    solution = nl.Solution(WAVES, BOX, EQUATIONS[name][0])
    assert_energies(solution, name)
    solution.save(tmp_path / "first")
    nl.load(tmp_path / "first").save(tmp_path / "second")
    loaded = nl.load(tmp_path / "second")
    assert_energies(loaded, name)
    assert distance(loaded.psi, WAVES) == 0
    assert distance(loaded[1].invariants.energy, solution[1].invariants.energy) < 1e-13
    assert repr(loaded.box) == repr(BOX)
    with np.load(tmp_path / "first", allow_pickle=False) as arrays:
        assert all(array.dtype.kind in "Ufcb" for array in arrays.values())


@pytest.mark.thorough
def test_the_energy_is_kept_and_plotted():
    box = nl.Box((0, 2), 24, nt=192, nx=5)
    equation = nl.Generalized(
        dispersion=(1, 0.05, 0.01), nonlinearity=lambda i: -i / (1 + i), potential=box.t**2 / 2
    )
    solution = nl.solve(np.exp(-((box.t - 1) ** 2)), box, equation=equation, rtol=1e-10)
    assert distance(solution.errors.energy, 0) < 1e-11 < 1e-3 < distance(solution.errors.kinetic, 0)
    assert distance(nl.plot.invariants(solution)[2].lines[0].get_ydata(), 0) < 1e-11


@pytest.mark.thorough
def test_samples_from_a_file_run_again_and_labels_say_why_not(tmp_path):
    def through_a_file(name):
        nl.Solution(WAVES, BOX, EQUATIONS[name][0]).save(tmp_path / name)
        return nl.load(tmp_path / name).equation

    def run(equation, box=BOX):
        return nl.solve(np.ones(box.nt), box, equation=equation, dx=0.1, check=False).psi

    for name in ("numbers", "samples"):
        assert distance(run(through_a_file(name)), run(EQUATIONS[name][0])) == 0
    with pytest.raises(ValueError, match=r"known only at the box.omega of its solution"):
        run(through_a_file("samples"), nl.Box((0, 1), 7, nt=16, nx=3))
    for name, argument in (("saturable", "nonlinearity"), ("varying", "equation")):
        with pytest.raises(ValueError, match=f"{argument} was a function.*keeps only a label"):
            run(through_a_file(name))


@pytest.mark.thorough
@pytest.mark.parametrize("varies", [False, True])
def test_a_solution_from_vmap_holds_no_traced_function(varies, tmp_path):
    def solution(a):
        def equation(x=1):
            return nl.Generalized(
                dispersion=lambda omega: a * omega, nonlinearity=lambda i: a * x * i
            )

        return nl.Solution(jnp.asarray(WAVES[1]), BOX, equation if varies else equation())

    a = np.array([[1.0], [3.0]])
    expected = 8 * a - 8 * a * (X if varies else 1)
    batch = jax.jit(jax.vmap(solution))(a[:, 0])
    batch.save(tmp_path / "batch")
    for found in (batch, nl.load(tmp_path / "batch")):
        assert distance(found.invariants.energy, expected) < 1e-12
        assert distance(found[1].invariants.energy, expected[1]) < 1e-12
    assert batch.to_xarray().psi.shape == (2, 3, 16)


@pytest.mark.parametrize("name", ["numbers", "samples", "varying"])
def test_xarray_and_netcdf(name, tmp_path):
    dataset = nl.Solution(WAVES, BOX, EQUATIONS[name][0]).to_xarray()
    if name == "samples":
        assert distance(dataset.dispersion, abs(dataset.omega)) == 0
        assert distance(dataset.pump, np.sin(dataset.t)) == 0
    elif name == "numbers":
        assert (dataset.dispersion_3, dataset.loss, dataset.pump.item()) == (0.3, 0, 1j)
    else:
        assert dataset.equation == "function of x"
    dataset.to_netcdf(tmp_path / "run.nc", engine="h5netcdf")
    xarray.testing.assert_identical(
        xarray.load_dataset(tmp_path / "run.nc", engine="h5netcdf"), dataset
    )


def test_a_file_of_format_3_opens():
    found = nl.load(DATA / "format_3.npz")
    assert distance(found.psi, WAVES) < 1e-15
    assert repr(found.equation) == (
        "Generalized(dispersion=(1, 0.3), nonlinearity=<function log of intensity>, "
        "potential=<array [16]>, loss=<function square of omega>, pump=0+1j)"
    )
    assert distance(found.equation.loss(BOX.omega), BOX.omega**2) < 1e-13
    assert distance(found.invariants.energy, POWERS * (3.4 - np.log(POWERS))) < 1e-12


@pytest.mark.parametrize(
    "change",
    [
        {"potential": np.zeros(3)},
        {"dispersion": np.zeros(0)},
        {"loss": np.full(16, np.nan)},
        {"loss": np.zeros(16, complex)},
        {"energies": np.zeros((3, 2))},
        {"arguments": {}},
        {"arguments": 3},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_damaged_equation_is_refused(change, tmp_path):
    with np.load(DATA / "format_3.npz") as file:
        arrays = dict(file)
    if "arguments" in change:
        change = {"description": json.dumps(json.loads(arrays["description"].item()) | change)}
    np.savez(tmp_path / "damaged.npz", **arrays | change)
    with pytest.raises(ValueError, match="damaged"):
        nl.load(tmp_path / "damaged.npz")
