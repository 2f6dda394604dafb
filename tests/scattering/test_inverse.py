import re

import jax
import numpy as np
import pytest
from helpers import distance, thorough, with_warnings

import jaxnlse as nl
from jaxnlse._tracing.releases import enable_x64

BOX = nl.Box((0, 1), 60, nt=512, nx=2)
LAM, SECH = BOX.omega / 2, 1 / np.cosh(BOX.t)
HUMP = np.exp(-(LAM**2))


def sech_spectrum(height, box=BOX):
    """Satsuma and Yajima's closed forms."""
    lam, eigenvalues = box.omega / 2, 1j * np.arange(height - 0.5, 0, -1)
    b = 1j * np.sin(np.pi * height) / np.cosh(np.clip(np.pi * lam, -600, 600))
    return nl.NonlinearSpectrum(lam, b, eigenvalues, 1j * (-1) ** np.arange(len(eigenvalues)))


def assert_same_spectrum(found, expected, tolerance=1e-9):
    for part, other in zip(found, expected, strict=True):
        np.testing.assert_allclose(part, other, rtol=tolerance, atol=tolerance, strict=True)


@pytest.mark.parametrize("height", [0.4, thorough(0.499), thorough(1), thorough(2.2)])
def test_a_sech_has_its_closed_form_in_both_directions(height):
    assert_same_spectrum(nl.nonlinear_spectrum(height * SECH, BOX), sech_spectrum(height))
    assert distance(nl.inverse_scattering(sech_spectrum(height), BOX), height * SECH) < 1e-10


@pytest.mark.thorough
@pytest.mark.parametrize("height", [0.3, 2])
def test_so_has_a_defocusing_one(height):
    expected = nl.NonlinearSpectrum(LAM, 1j * np.sinh(np.pi * height) / np.cosh(np.pi * LAM))
    found = nl.nonlinear_spectrum(height * SECH, BOX, defocusing=True)
    assert_same_spectrum(found, expected)
    assert distance(nl.inverse_scattering(expected, BOX, defocusing=True), height * SECH) < 1e-10
    assert distance(nl.inverse_scattering(found, BOX), height * SECH) < 1e-10
    a, b = nl.scattering_coefficients(height * SECH, BOX, LAM, defocusing=True)
    assert distance((1 + abs(b) ** 2) / abs(a) ** 2, 1) < 1e-10


PULSES = {
    "chirped": (lambda t: 1.6 * np.exp(-(1 - 1.5j) * t**2 / 8), 2),
    "humps": (lambda t: sum(h * np.exp(1j * k * t - (t - at) ** 2) for h, k, at in HUMPS), 3),
    "tall and lopsided": (lambda t: 8.1 * (1 + 0.3j * np.tanh(t - 1)) / np.cosh(t), 8),
}
HUMPS = (1.5, 1, -6), (2j, -2, 0), (-1.7, 0.3, 5), (0.4, 3, 9)


@pytest.mark.thorough
@pytest.mark.parametrize(("shape", "count"), PULSES.values(), ids=PULSES)
def test_a_pulse_goes_there_and_back_and_obeys_the_trace_formula(shape, count):
    box = nl.Box((0, 1), 120, nt=2048)
    spectrum = nl.nonlinear_spectrum(psi := shape(box.t), box)
    assert len(spectrum.eigenvalues) == count
    assert distance(nl.inverse_scattering(spectrum, box), psi) < 1e-9
    radiation = -np.log1p(-(abs(spectrum.b) ** 2)).sum() / box.width
    norm = box.width * np.mean(abs(psi) ** 2)
    assert radiation + 4 * spectrum.eigenvalues.imag.sum() == pytest.approx(norm, rel=1e-9)


@pytest.mark.thorough
@pytest.mark.parametrize("nt", [300, 405])
def test_any_number_of_points_serves(nt):
    box = nl.Box((0, 1), 30, nt=nt)
    psi = 1.2 * np.exp(0.7j * box.t - (box.t - 1) ** 2)
    assert distance(nl.inverse_scattering(nl.nonlinear_spectrum(psi, box), box), psi) < 1e-10


@pytest.mark.thorough
@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_the_unit_of_t_changes_nothing(unit):
    box = nl.Box((0, 1), 60 * unit, nt=512)
    spectrum = nl.nonlinear_spectrum(2.2 * SECH / unit, box)
    assert distance(unit * nl.inverse_scattering(spectrum, box), 2.2 * SECH) < 1e-10


@pytest.mark.thorough
def test_pure_jax_and_single_precision():
    box = nl.Box((0, 1), 16, nt=128)
    spectrum = nl.nonlinear_spectrum(psi := 1.3 * np.exp(-(box.t**2)), box, backend="jax")
    assert distance(nl.inverse_scattering(spectrum, box, backend="jax"), psi) < 1e-9
    with enable_x64(False):
        found = nl.inverse_scattering(spectrum, box, dtype=np.complex64)
    assert found.dtype == np.complex64 and distance(found, psi) < 1e-6


@pytest.mark.thorough
@pytest.mark.parametrize("defocusing", [False, True])
def test_a_distance_on_is_what_solve_gives(defocusing):
    box = nl.Box((0, 1.5), 120, nt=2048, nx=4)
    psi = 1.7 * np.exp(0.5j * box.t - (1 - 0.3j) * box.t**2 / 4)
    equation = nl.Generalized(nonlinearity=-1 if defocusing else 1)
    expected = nl.solve(psi, box, equation=equation, dx=1e-3, scheme="T6A_BMs11").psi
    spectrum = nl.nonlinear_spectrum(psi, box, defocusing=defocusing)
    found = jax.vmap(lambda x: nl.inverse_scattering(spectrum, box, x=x))(box.x)
    assert distance(found, expected) < 1e-8


@pytest.mark.thorough
def test_solitons_alone_are_those_of_darboux():
    eigenvalues, x_shifts, t_shifts = np.array([0.3 + 0.9j, -0.2 + 0.6j]), [0.3, -1], [2, -1]
    constants = 1j * np.exp(-2j * (eigenvalues * t_shifts + eigenvalues**2 * x_shifts))
    box = nl.Box((0, 1), 60, nt=1024)
    spectrum = nl.NonlinearSpectrum(box.omega / 2, 0 * box.t, eigenvalues, constants)
    expected = nl.darboux_at(eigenvalues, 2, box.t, x_shifts=x_shifts, t_shifts=t_shifts)
    assert distance(nl.inverse_scattering(spectrum, box, x=2), expected) < 1e-11


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("width", "nt", "solitons"), [(60, 512, ()), (2000, 16384, ([0.2 + 0.8j, 0.5j], [2, -1j]))]
)
def test_a_raised_cosine_of_symbols_comes_back(width, nt, solitons):
    """Its tails fall as 1/t³. With solitons, b misses by their size at the edges."""
    box = nl.Box((0, 1), width, nt=nt)
    lam, symbols = box.omega / 2, 0.6 * 1j ** np.array([0, 1, 3, 2, 2, 1])
    offsets = np.clip(lam - np.arange(-2.5, 3)[:, None], -1, 1)
    spectrum = nl.NonlinearSpectrum(lam, symbols @ np.cos(np.pi / 2 * offsets) ** 2, *solitons)
    assert_same_spectrum(nl.nonlinear_spectrum(nl.inverse_scattering(spectrum, box), box), spectrum)


def test_nothing_gives_nothing():
    assert not nl.inverse_scattering(nl.NonlinearSpectrum(LAM, 0 * LAM), BOX).any()


SHORT = {
    "total": (sech_spectrum(0.5), {}, nl.PrecisionWarning, r"\|b\| is near 1"),
    "total, with a soliton": (sech_spectrum(1.5), {}, nl.PrecisionWarning, r"\|b\| is near 1"),
    "long": ((LAM, 0.5 * HUMP**150), {}, nl.ResolutionWarning, "longer than the box"),
    "fine": ((LAM, 0.5 * HUMP**0.01), {}, nl.ResolutionWarning, "raise nt from 512"),
    "low": ((LAM, 0 * LAM, [0.05j], [1j]), {}, nl.PrecisionWarning, "0.05 is so near the axis"),
    "outside": ((LAM, 0 * LAM, [1j], [1e40]), {}, nl.PrecisionWarning, "may lie outside"),
    "wrapped": (sech_spectrum(0.4), {"x": 4}, nl.ResolutionWarning, "wrapped around"),
}


@pytest.mark.thorough
@pytest.mark.parametrize("transform", [lambda function: function, jax.jit], ids=["plain", "jit"])
@pytest.mark.parametrize(("arrays", "options", "kind", "text"), SHORT.values(), ids=SHORT)
def test_what_falls_short_says_so(arrays, options, kind, text, transform):
    inverse = transform(lambda spectrum: nl.inverse_scattering(spectrum, BOX, **options))
    caught = with_warnings(inverse, nl.NonlinearSpectrum(*arrays))[1]
    assert any(
        warning.category is kind and re.search(text, str(warning.message)) for warning in caught
    )
    assert all(
        warning.category in (nl.PrecisionWarning, nl.ResolutionWarning) for warning in caught
    )


@pytest.mark.parametrize(
    ("width", "text"), [(17, "longer"), (26, "longer"), (32, ""), (150, ""), (200, "raise nt")]
)
@pytest.mark.thorough
def test_a_tail_that_folds_back_is_told_just_where_it_counts(width, text):
    box = nl.Box((0, 1), width, nt=512)
    psi, caught = with_warnings(nl.inverse_scattering, sech_spectrum(0.3, box), box)
    assert (distance(psi / 0.3, 1 / np.cosh(box.t)) > 1e-6) == bool(text)
    assert [text in str(warning.message) for warning in caught] == [True] * bool(text)


@pytest.mark.thorough
def test_a_row_that_is_cut_off_or_noisy_comes_back_in_silence():
    box = nl.Box((0, 1), 17, nt=512)
    psi = 0.3 / np.cosh(box.t)
    assert distance(nl.inverse_scattering(nl.nonlinear_spectrum(psi, box), box), psi) < 1e-10
    psi = 0.3 * SECH + np.random.default_rng(0).normal(size=(512, 2)) @ [1e-5, 1e-5j]
    by_hand = nl.NonlinearSpectrum(*nl.nonlinear_spectrum(psi, BOX, near=[]))
    assert distance(nl.inverse_scattering(by_hand, BOX), psi) < 1e-10


@pytest.mark.thorough
def test_a_field_that_overflows_gives_only_our_own_warning():
    spectrum = nl.NonlinearSpectrum(LAM, 1j * np.sinh(10 * np.pi) / np.cosh(np.pi * LAM))
    with pytest.warns(nl.PrecisionWarning, match="reflected almost wholly"):
        nl.inverse_scattering(spectrum, BOX, defocusing=True)


@pytest.mark.parametrize(
    ("arrays", "options", "text"),
    [
        ((LAM, 1.01 * HUMP), {}, "at most 1 on the real axis"),
        ((LAM, np.nan * HUMP), {}, "finite"),
        ((LAM[1:], HUMP[1:]), {}, "match the box's nt"),
        ((2 * LAM, HUMP), {}, r"box\.omega / 2"),
        ((LAM, HUMP, [-1j], [1]), {}, "Im λ > 0"),
        ((LAM, HUMP, [1j, 1j], [1, 2]), {}, "must differ"),
        ((LAM, HUMP, [1j], [0]), {}, "finite and not 0"),
        ((LAM, HUMP, [1j], [1, 2]), {}, "one length"),
        ((LAM, HUMP, [1j], [1]), {"defocusing": True}, "holds no solitons"),
    ],
)
def test_an_impossible_spectrum_is_refused(arrays, options, text):
    with pytest.raises(ValueError, match=text):
        nl.inverse_scattering(nl.NonlinearSpectrum(*arrays), BOX, **options)


def test_other_bad_input():
    with pytest.raises(TypeError, match="must be a NonlinearSpectrum"):
        nl.inverse_scattering(HUMP, BOX)
    with pytest.raises(ValueError, match="was made with True"):
        nl.inverse_scattering(
            nl.NonlinearSpectrum(LAM, HUMP, defocusing=True), BOX, defocusing=False
        )
    with pytest.raises(ValueError, match="nt up to"):
        nl.inverse_scattering(sech_spectrum(1), nl.Box((0, 1), 60, nt=2**21, nx=2))
    with pytest.raises(ValueError, match="leave out near"):
        nl.nonlinear_spectrum(SECH, BOX, defocusing=True, near=[1j])
