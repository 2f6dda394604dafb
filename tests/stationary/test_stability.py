import jax
import numpy as np
import pytest
from grid_tools import trap
from helpers import distance, thorough
from stationary_tools import LINE, RING, cavity_soliton, condensate, sech, uniform_branch

import jaxnlse as nl
from jaxnlse._stationary.stability import search
from jaxnlse._stationary.stability import stability as module

PLANE = nl.Box((0, 1), (16, 16), nt=(96, 96), nx=2)


@pytest.mark.thorough
def test_the_rates_of_a_uniform_cavity():
    branch = uniform_branch()
    for index in (3, int(np.argmin(branch.stable)) + 3):
        power, detuning = abs(branch.psi[index, 0]) ** 2, branch.parameter[index]
        split = np.sqrt(power**2 - (detuning - 2 * power) ** 2 + 0j)
        found = nl.stability(branch[index], count=1)
        assert found.rates[0] == pytest.approx(split - 1) and found.stable == (split.real < 1)


@pytest.mark.thorough
class TestRates:
    @pytest.mark.parametrize("nt", [256, 2048])
    def test_of_a_cavity_soliton(self, nt):
        found, breathing = nl.stability(cavity_soliton(nt)), -0.149660 + 5.581598j
        assert distance(found.rates[:3], [0, breathing, np.conj(breathing)]) < 1e-6
        assert found.stable and found.complete and found.modes.shape == (12, nt)
        assert distance(found.rates[3:].real, -1) < 1e-7
        assert np.all(np.diff(abs(found.rates[3:].imag)) > -1e-9)

    @pytest.mark.parametrize("nt", [64, 1536, (40, 40)])
    def test_of_a_plane_wave(self, nt):
        box = nl.Box((0, 1), 11, nt=nt, nx=2)
        squares = np.ravel(2 * trap(*box.omega) if np.ndim(nt) else box.omega**2)
        growths = np.sort(np.sqrt(np.maximum(squares * (1 - squares / 4), 0)))[::-1]
        found = nl.stability(nl.stationary_state(np.ones(nt), box, nl.Generalized(), mu=-1), 8)
        assert distance(found.rates, growths[:8]) < 1e-7 and not found.stable

    @pytest.mark.parametrize(
        ("box", "repulsion"), [(LINE, 100), (PLANE, 100), (nl.Box((0, 1), 11, nt=(32,) * 3), 20)]
    )
    def test_a_trap_has_its_own_frequency(self, box, repulsion):
        found = nl.stability(nl.ground_state(condensate(repulsion), box, particles=1), 8)
        axes = len(box.names)
        assert distance(found.rates[: 2 + 2 * axes], [0, 0, *[1j, -1j] * axes]) < 1e-6
        assert found.stable and found.complete

    @pytest.mark.parametrize(("nt", "centre"), [(160, 0), (160, 0.15), (384, 1.3), (2048, 1.3)])
    def test_the_zeros_of_symmetry_are_no_instability(self, nt, centre):
        box = nl.Box((0, 1), 48, nt=nt, nx=2)
        state = nl.stationary_state(sech(box.t - centre), box, nl.Generalized(), mu=-0.5)
        found = nl.stability(state)
        assert found.stable and abs(found.rates[:4]).max() < 1e-4
        assert abs(found.rates[4]) == pytest.approx(0.5, abs=1e-3)

    def test_a_slow_instability_is_one(self):
        """On a hill of curvature k², a narrow soliton rolls off at the rate k."""
        hill = nl.Generalized(potential=1e-4 * np.cos(np.pi * LINE.t / 24))
        found = nl.stability(nl.stationary_state(sech(LINE.t), LINE, hill, particles=2))
        assert not found.stable and found.rates[0] == pytest.approx(1e-2 * np.pi / 24, rel=1e-2)

    @pytest.mark.parametrize("kind", ["stripe", "vortex", "breather"])
    def test_solve_shows_what_a_mode_says(self, kind):
        (a, b), cloud = PLANE.t, np.exp(-trap(*PLANE.t) / 2)
        if kind == "breather":
            state = nl.stationary_state(
                cavity_soliton().psi,
                cavity_soliton().box,
                nl.Generalized(loss=2, potential=5, pump=3),
            )
        else:
            guess = a * cloud if kind == "stripe" else (a + 1j * b) ** 2 * cloud
            state = nl.stationary_state(guess, PLANE, condensate(20), particles=1)
        found = nl.stability(state, 4)
        assert found.rates[0].real > 0.05 and (kind == "stripe" or found.rates[0].imag > 0.1)
        small = 1e-6
        for rate, mode, u, v in zip(found.rates[:2], found.modes, found.u, found.v, strict=False):
            rows = nl.solve(
                np.stack([state.psi + small * mode, state.psi - small * mode]),
                state.box,
                equation=state.equation,
                dx=1e-3,
            ).psi[:, -1]
            change = (rows[0] - rows[1]) * np.exp(1j * state.mu) / (2 * small)
            assert distance(change, u * np.exp(rate) + np.conj(v * np.exp(rate))) < 1e-5
            assert abs(mode).max() == pytest.approx(1)

    @pytest.mark.parametrize("kind", ["mixture", "negative", "gain"])
    def test_the_search_finds_what_the_whole_matrix_does(self, kind, monkeypatch):
        t = LINE.t
        if kind == "mixture":
            pair = nl.Coupled([condensate(20)] * 2, cross=-25)
            state = nl.stationary_state([np.exp(-(t**2) / 8)] * 2, LINE, pair, particles=[1, 1])
        elif kind == "negative":
            mirrored = nl.Generalized(dispersion=-1, nonlinearity=lambda power: -(power**3))
            state = nl.stationary_state(sech(2 * t), LINE, mirrored, mu=0.15)
        else:
            state = nl.stationary_state(
                sech(t), LINE, nl.Generalized(loss=lambda w: 0.3 * w**2 - 0.1)
            )
        whole = nl.stability(state, 6)
        monkeypatch.setattr(module, "MOST_FOR_A_MATRIX", 0)
        assert distance(nl.stability(state, 6).rates, whole.rates) < 1e-6 and not whole.stable

    def test_gain_far_from_the_state_is_found_though_roughly(self, monkeypatch):
        def loss(omega):
            return 2 - 2.2 * np.exp(-((abs(omega) - 40) ** 2) / 2)

        soliton, equation = cavity_soliton(), nl.Generalized(loss=loss, potential=6, pump=3)
        state = nl.stationary_state(soliton.psi, soliton.box, equation)
        whole = nl.stability(state, 6)
        monkeypatch.setattr(module, "MOST_FOR_A_MATRIX", 0)
        with pytest.warns(nl.ConvergenceWarning, match="rates are inexact"):
            found = nl.stability(state, 6)
        assert found.rates[0].real == pytest.approx(whole.rates[0].real, rel=0.2)
        assert not (found.stable or found.complete)

    def test_a_search_that_cannot_cover_all_says_so(self, monkeypatch):
        box = nl.Box((0, 1), 11, nt=(40, 40), nx=2)
        wave = nl.stationary_state(np.ones(box.nt), box, nl.Generalized(), mu=-1)
        monkeypatch.setattr(search, "_MOST", 16)
        with pytest.warns(nl.ConvergenceWarning, match="may be modes that grow faster"):
            assert not nl.stability(wave).complete

    def test_a_mode_that_the_grid_does_not_resolve(self):
        wave = nl.stationary_state(6 * np.ones(16), RING, nl.Generalized(), mu=-36)
        with pytest.warns(nl.ResolutionWarning, match="mode that grows"):
            nl.stability(wave)


@pytest.mark.parametrize(
    ("call", "error", "rule"),
    [
        (lambda state: nl.stability(state.psi), TypeError, "must be a State"),
        (lambda state: nl.stability(state, 0), ValueError, "count must be at least 1"),
        (lambda state: nl.stability(state, 201), ValueError, "count must be at most 200"),
        thorough(jax.jit(nl.stability), TypeError, "outside jit"),
    ],
)
def test_bad_input(call, error, rule):
    box = nl.Box((0, 1), 32, nt=512, nx=2)
    with pytest.raises(error, match=rule):
        call(nl.ground_state(condensate(100), box, particles=1))
