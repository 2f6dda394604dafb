"""Stationary states between walls and along a radius."""

import jax
import numpy as np
import pytest
from axis_tools import box_of, trap
from helpers import distance, thorough, with_warnings
from scipy import optimize, special

import jaxnlse as nl

DISC = box_of("radial", 12, 64)
CLOUD = nl.Generalized(nonlinearity=-500, potential=trap)


@pytest.mark.parametrize(
    ("box", "g", "mu", "energy"),
    [
        (DISC, -500, 12.6783192996, 8.5118448379),
        thorough(box_of("radial", 9, 128, winding=1), -500, 12.8407241250, 8.7605853372),
        thorough(box_of("spherical", 10, 64), -1000, 8.6703153557, 6.3088348622),
    ],
    ids=repr,
)
def test_a_round_cloud_has_its_reference_values(box, g, mu, energy):
    state = nl.ground_state(nl.Generalized(nonlinearity=g, potential=trap), box, particles=1)
    assert distance([state.mu, state.energy], [mu, energy]) < 1e-9
    assert (abs(state.psi) ** 2 * box.weights).sum() == pytest.approx(1, 1e-12)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("width", "g", "mu", "energy"),
    [(10, -50, 5.46766059, 2.81906394), (1, -10, 18.678634066, None)],
)
def test_between_walls_the_state_is_jacobis_sn(width, g, mu, energy):
    def shape(m):
        q = 2 * special.ellipk(m) / width
        return np.sqrt(m / -g) * q * special.ellipj(q * (box.t + width / 2), m)[0]

    box = box_of("dirichlet", width, 128)
    state = nl.ground_state(nl.Generalized(nonlinearity=g), box, particles=1)
    m = optimize.brentq(lambda m: (shape(m) ** 2).sum() * box.dt - 1, 0.1, 1 - 1e-12, xtol=1e-16)
    assert state.mu == pytest.approx(mu, 2e-9) and distance(state.psi, shape(m)) < 1e-6
    assert energy is None or state.energy == pytest.approx(energy, 2e-9)


@pytest.mark.thorough
def test_a_wall_that_holds_a_state_alone_is_no_edge_and_its_radius_has_a_derivative():
    def mu(radius):
        box = box_of("radial", radius, 32, winding=1)
        return nl.ground_state(nl.Generalized(nonlinearity=0), box, particles=1).mu

    value, slope = jax.value_and_grad(mu)(100.0)
    assert value == pytest.approx(7.340985e-4, 1e-6) and slope == pytest.approx(
        -float(value) / 50, 1e-9
    )


@pytest.mark.thorough
def test_a_trapped_cloud_that_reaches_the_rim_is_named():
    with pytest.warns(nl.ResolutionWarning, match="reached the box's rim"):
        nl.ground_state(CLOUD, box_of("radial", 5, 64), particles=1)
    assert nl.ground_state(CLOUD, box_of("radial", 5, 64), particles=1, periodic=True).converged


@pytest.mark.thorough
def test_townes_has_its_norm_and_may_be_shifted():
    box = box_of("radial", 14, 128)
    townes = nl.stationary_state(2 * np.exp(-(box.t**2)), box, nl.Generalized(), mu=-1)
    assert townes.particles == pytest.approx(11.700896525 / 2, 1e-9)
    shifts = nl.stability(townes, 4, winding=1)
    assert shifts.stable and not shifts.rates[:2].any()


@pytest.mark.thorough
def test_a_soliton_lies_lowest_on_a_neumann_wall_and_midway_between_hard_ones():
    half, whole = (
        nl.ground_state(nl.Generalized(), box_of(kind, 30, 256), particles=2)
        for kind in ("neumann", "dirichlet")
    )
    assert half.mu == pytest.approx(-2, 1e-8) and abs(half.psi).argmax() in (0, 255)
    assert distance(whole.psi, 1 / np.cosh(whole.box.t)) < 1e-5


@pytest.mark.thorough
def test_a_dark_soliton_between_neumann_walls_is_stable():
    box = box_of("neumann", 40, 192)
    state = nl.stationary_state(np.tanh(box.t / 2), box, nl.Generalized(nonlinearity=-1), mu=1)
    assert distance(state.psi, np.tanh(box.t)) < 1e-8 and nl.stability(state).stable


@pytest.mark.thorough
def test_a_droplet_is_found_in_a_ball():
    droplet = nl.Generalized(nonlinearity=lambda n: 3 * n - 2.5 * n**1.5)
    state = nl.ground_state(droplet, box_of("spherical", 20, 128), particles=30)
    assert state.energy == pytest.approx(-1.197384, 1e-6)


@pytest.mark.thorough
def test_each_winding_of_a_round_cloud_has_its_frequency():
    equation = nl.Generalized(nonlinearity=-2490.84, potential=trap)
    state = nl.ground_state(equation, box_of("radial", 12, 96), particles=1)
    lowest = [
        nl.stability(state, 4, winding=winding).energies[2 * (not winding)] for winding in range(6)
    ]
    assert distance(lowest, [2, 1, 1.41758, 1.74505, 2.03118, 2.29579]) < 1e-5
    found = nl.stability(state, 2, winding=2)
    norms = ((abs(found.u) ** 2 - abs(found.v) ** 2) * state.box.weights).sum(axis=1)
    assert distance(norms, [-1, 1]) < 1e-10 and found.winding == 2


@pytest.mark.thorough
@pytest.mark.parametrize(
    "box",
    [
        box_of("spherical", 8, 48),
        box_of("radial", 9, 64, winding=1),
        box_of("radial", 9, 64, winding=-3),
        box_of(("periodic", "radial"), (16, 8), (48, 40)),
    ],
    ids=repr,
)
def test_kohns_mode_has_the_frequency_of_the_trap(box):
    state = nl.ground_state(nl.Generalized(nonlinearity=-50, potential=trap), box, particles=1)
    found = nl.stability(state, 8, winding=1)
    assert found.complete and len(found.rates) == 8
    assert (abs(found.energies - 1) < 1e-6).sum() == 2
    assert (found.energies.min() < 0) == bool(box.winding)


@pytest.mark.thorough
def test_by_default_the_winding_that_splits_a_vortex_is_found_as_on_a_plane(tmp_path):
    def vortex(box, z):
        return nl.stationary_state(z**2 * np.exp(-(abs(z) ** 2) / 2), box, equation, particles=1)

    equation = nl.Generalized(nonlinearity=-20, potential=trap)
    disc, plane = box_of("radial", 7, 48, winding=2), box_of("periodic", (14, 14), 48)
    state = vortex(disc, disc.t)
    found, whole = nl.stability(state), nl.stability(vortex(plane, plane.t[0] + 1j * plane.t[1]))
    assert found.winding == 2 and nl.stability(state, winding=0).stable and not found.stable
    assert found.rates[0].real == pytest.approx(whole.rates[0].real, 1e-5)
    found.save(tmp_path / "modes.npz")
    assert repr(nl.load(tmp_path / "modes.npz")) == repr(found)


@pytest.mark.thorough
def test_a_winding_needs_a_round_box_and_local_terms():
    line = nl.ground_state(CLOUD, box_of("dirichlet", 24, 128), particles=1)
    with pytest.raises(ValueError, match="winding is for a box with a radial"):
        nl.stability(line, winding=1)

    def term(psi, space):
        return -1j * psi * space.filter(abs(psi) ** 2, lambda omega: np.exp(-(omega**2)))

    blurred = nl.ground_state(nl.Generalized(potential=trap, term=term), DISC, particles=1)
    with pytest.raises(ValueError, match="a term reaches from one radius to another"):
        nl.stability(blurred, winding=1)
    with pytest.warns(nl.ConvergenceWarning, match="only round disturbances"):
        assert not nl.stability(blurred).complete


@pytest.mark.thorough
def test_a_branch_in_a_ball_folds_at_the_critical_attraction():
    def gas(attraction):
        return nl.Generalized(nonlinearity=4 * np.pi * attraction, potential=trap)

    start = nl.ground_state(gas(0.4), box_of("spherical", 6, 64), particles=1)
    branch = nl.follow(gas, start, (0.4, 0.7), step=0.2)
    assert distance(branch.folds, [0.57497]) < 1e-4
    assert branch.stable[0] and not branch.stable[-1]
    assert distance((abs(branch.psi) ** 2 * start.box.weights).sum(axis=1), 1) < 1e-8


@pytest.mark.thorough
def test_a_pattern_on_a_ring_is_found_though_no_low_winding_grows():
    """On a plane, a split step in NumPy has its fifteenth harmonic grow at 0.33."""
    box = box_of("radial", 14, 80)
    pump = 1.55 * np.exp(-(((box.t - 7) / 2.5) ** 2))
    state = nl.stationary_state(pump * (0.45 + 0.45j), box, nl.Generalized(loss=2, pump=pump))
    found = nl.stability(state)
    assert nl.stability(state, winding=3).stable
    assert found.winding == 15 and found.rates[0].real == pytest.approx(0.33, abs=0.01)


@pytest.mark.thorough
@pytest.mark.parametrize("boundary", ["radial", "spherical"])
@pytest.mark.parametrize("transformed", [lambda f: f, jax.jit], ids=["plain", "jit"])
def test_the_error_of_coulombs_potential_is_named(boundary, transformed):
    def mu(charge):
        atom = nl.Generalized(nonlinearity=0, potential=lambda r: -charge / r)
        return nl.ground_state(atom, box_of(boundary, 30, 512), particles=1).mu

    found, caught = with_warnings(transformed(mu), 1.0)
    (words,) = (str(w.message) for w in caught if "singular at the centre" in str(w.message))
    error = abs(found / (-2 if boundary == "radial" else -0.5) - 1)
    assert 1 / 3 < float(words.split("off by about ")[1].split()[0]) / error < 3


@pytest.mark.thorough
@pytest.mark.parametrize("radius", [2, 4])
def test_a_box_that_is_far_too_small_is_not_taken_as_meant(radius):
    box = box_of("radial", radius, 64)
    with pytest.warns(nl.ResolutionWarning, match="reached the box's rim"):
        nl.stationary_state(2 * np.exp(-2 * box.t**2), box, nl.Generalized(), mu=-0.5)
    with pytest.warns(nl.ResolutionWarning, match="reached the box's rim"):
        nl.ground_state(nl.Generalized(nonlinearity=-30, potential=trap), box, particles=1)
