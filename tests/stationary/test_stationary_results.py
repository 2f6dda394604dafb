import jax
import numpy as np
import pytest
from helpers import DATA, distance
from saving_tools import assert_round_trips
from stationary_tools import LINE, condensate, sech, uniform_branch

import jaxnlse as nl


@pytest.mark.thorough
def test_a_branch_its_states_and_their_rates_are_saved_and_drawn(tmp_path):
    branch = uniform_branch()
    names = "psi", "parameter", "mu", "energy", "stable", "folds", "bifurcations", "complete"
    again = assert_round_trips(branch, names, tmp_path)
    with pytest.raises(ValueError, match="only a label"):
        nl.stability(again[0])
    state = assert_round_trips(branch[5], ("psi", "mu", "particles", "converged"), tmp_path)
    rates = assert_round_trips(nl.stability(state), ("rates", "modes", "stable"), tmp_path)
    assert rates.energies is None and "energies" not in rates.to_xarray()

    lines = nl.plot.branch(again, parameter="$cost$", color="k").get_lines()
    assert [line.get_linestyle() for line in lines] == ["-", "--", "-", "None"]
    assert lines[1].get_xdata()[[0, -1]].tolist() == branch.folds.tolist()
    assert lines[0].axes.get_xlabel() == r"\$cost\$"
    assert distance(nl.plot.state(state).get_lines()[0].get_ydata(), abs(state.psi)) == 0
    assert distance(nl.plot.rates(rates).collections[0].get_offsets()[:, 1], rates.rates.imag) == 0


def test_files_of_format_8_open():
    """They are of the ground state with no nonlinearity, and a trap of frequency p from 1 to 2."""
    found, branch = (nl.load(DATA / f"format_8_{kind}.npz") for kind in ("stability", "branch"))
    state = nl.load(DATA / "format_8_state.npz")
    assert distance(state.psi, np.pi**-0.25 * np.exp(-(state.box.t**2) / 2)) < 1e-8
    assert distance(state.equation.potential, state.box.t**2 / 2) < 1e-14 and state.converged
    assert distance(found.rates, [0, 0, 1j, -1j]) < 1e-8 and found.state.mu == state.mu
    assert distance(branch.mu, branch.parameter / 2) < 1e-8 and branch.stable.all()
    assert found.energies is None and distance(found.modes, found.u + found.v.conj()) < 1e-14


def test_a_stability_of_format_9_opens():
    """Never write this file again. It is of the same state."""
    found = nl.load(DATA / "format_9_stability.npz")
    t = found.state.box.t
    assert distance(found.energies, [0, 0, 1, 1]) < 1e-8 and distance(found.v[3], 0) < 1e-8
    assert distance(abs(found.u[3]), (4 / np.pi) ** 0.25 * abs(t) * np.exp(-(t**2) / 2)) < 1e-7


@pytest.mark.parametrize(
    ("kind", "name"), [("state", "mu"), ("stability", "u"), ("branch", "growth")]
)
def test_a_damaged_file_is_refused(kind, name, tmp_path):
    arrays = dict(np.load(DATA / f"format_8_{kind}.npz"))
    arrays["description"] = arrays["description"].item().replace('"arrays"', '"unread"')
    np.savez(tmp_path / "damaged.npz", **arrays | {name: np.stack([arrays[name]] * 3)})
    with pytest.raises(ValueError, match="not fit its field"):
        nl.load(tmp_path / "damaged.npz")


@pytest.mark.thorough
def test_a_batch_of_mixtures_on_a_plane(tmp_path):
    box = nl.Box((0, 1), 12, nt=(32, 40), nx=2, names=("x", "y"))
    pair = nl.Coupled([condensate(1), condensate(0)], cross=-1)
    states = jax.vmap(lambda own: nl.ground_state(pair, box, particles=own))(1.0 + np.eye(2))
    again = assert_round_trips(states, ("psi", "mu", "particles", "residual"), tmp_path)
    assert again[1].particles.tolist() == pytest.approx([1, 2])
    assert states.to_xarray().mu.dims == ("member", "component")
    image = nl.plot.state(again[1]).images[0].get_array()
    assert distance(image.T, np.linalg.norm(states.psi[1], axis=0)) < 1e-12
    with pytest.raises(ValueError, match="batch of shape"):
        nl.plot.heatmap(states)


@pytest.mark.thorough
def test_a_function_is_saved_as_a_label(tmp_path):
    equation = nl.Generalized(nonlinearity=lambda intensity: intensity)
    state = nl.stationary_state(sech(LINE.t), LINE, equation, mu=-0.5)
    again = assert_round_trips(state, ("psi", "energy"), tmp_path)
    assert again.energy == pytest.approx(-1 / 3) and nl.plot.heatmap(again).images
    with pytest.raises(ValueError, match="only a label"):
        nl.stability(again)
