"""Links of many spans, forward and backward, with their noise, their checks and their errors."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_derivatives, distance, relative_error, thorough, with_warnings
from optics_tools import GRID, PLANCK, T, fiber, linear, soliton

import jaxnlse as nl
from jaxnlse import optics

KEY = jax.random.key(1)
WIDE = optics.Grid(center_nm=1550, window_ps=1600, nt=512)
SMF = {"gamma_per_w_m": 1.3e-3, "dispersion_ps_nm_km": 17, "loss_db_per_m": 2e-4}


def span(figure=None, **options):
    guide = optics.Fiber(**{"length_m": 50e3} | SMF | options)
    return [guide, optics.Amplifier(gain_db=10, noise_figure_db=figure)]


def bits(power_w=5e-3):
    """On and off, with a run of zeros across the window's edge."""
    ones = np.flatnonzero([0, 0, 1, 0, 1, 1, 0, 1, 1, 1, 0, 0, 1, 0, 1, 0])
    times = WIDE.t_ps - 100 * (ones[:, None] - 7.5)
    return optics.Pulse(WIDE, power_w**0.5 * np.exp(-((times / 25) ** 2)).sum(axis=0))


@pytest.mark.thorough
def test_a_link_is_its_spans_in_turn_and_can_be_undone():
    sent = bits(0.02)
    run = optics.propagate(sent, span(), repeat=4, nz=9)
    pulse, (guide, amplifier) = sent, span()
    for index in range(4):
        middle, end = optics.propagate(pulse, guide, nz=3, rtol=1e-9).field[1:]
        pulse = amplifier(optics.Pulse(WIDE, end))
        assert (
            relative_error(run.field[2 * index + 1 : 2 * index + 3], [middle, pulse.field]) < 1e-6
        )
    assert distance(run.z_m, 25e3 * np.arange(9)) < 1e-9 and distance(run.field[0], sent.field) == 0
    assert (
        relative_error(optics.backpropagate(run.output, span(), repeat=4).field, sent.field) < 1e-6
    )


@pytest.mark.thorough
def test_backpropagate_undoes_every_element_that_has_an_inverse():
    sent = soliton().polarize([1, 1j])
    elements = [
        fiber(gamma_per_w_m=lambda z: 1e-3 * (1 + z), raman="lin_agrawal", self_steepening=True),
        optics.waveplate(retardance=1, angle=0.4),
        fiber(length_m=0.2, beat_length_m=0.07, dgd_ps_m=0.3, loss_db_per_m=2),
        optics.Dispersion(betas_ps=[0.01, 1e-4]),
        optics.Coupler(output=0.2),
        fiber(length_m=0.5, pmd_ps_sqrt_km=1),
        optics.Amplifier(gain_db=1),
    ]
    received = optics.propagate(sent, elements, repeat=2, key=KEY, nz=2).output
    found = optics.backpropagate(received, elements, repeat=2, key=KEY)
    assert relative_error(found.field.ravel(), sent.field.ravel()) < 1e-6
    assert relative_error(received.field.ravel(), sent.field.ravel()) > 0.5


@pytest.mark.parametrize(
    ("element", "name"),
    [
        (optics.Filter(bandwidth_nm=10), "Filter"),
        (optics.Absorber(modulation_depth=0.1, saturation_power_w=1), "Absorber"),
        (optics.polarizer(angle=0.3), "polarizer"),
        (optics.Coupler(output=1), "Coupler"),
        (optics.transform_limited, "function transform_limited"),
    ],
)
def test_an_element_with_no_inverse_is_refused_by_name(element, name):
    with pytest.raises(ValueError, match=rf"elements\[1\] \({name}\).* no inverse"):
        optics.backpropagate(soliton(), [fiber(), element])


@pytest.mark.thorough
def test_a_chain_of_amplifiers_gathers_noise_in_proportion():
    dark = optics.Pulse(WIDE, np.zeros((20, 2, 512)), polarized=True)
    chain = [optics.Coupler(output=0.9), optics.Amplifier(gain_db=10, noise_figure_db=6)]
    run = optics.propagate(dark, chain, repeat=30, nz=4, key=KEY)
    photons = run.photons.mean(axis=0) / (2 * 512 * (10**1.6 - 1) / 2)
    np.testing.assert_allclose(photons, [0, 10, 20, 30], rtol=0.03)
    assert abs(run.energy_pj[0, -1] / run.photons[0, -1] / (PLANCK * 193.414) - 1) < 1e-3


@pytest.mark.thorough
def test_one_key_gives_one_result_whatever_the_rows_the_batch_or_the_loop():
    def received(key, elements=None, **options):
        options = {"repeat": 3, "nz": 2} | options
        return optics.propagate(bits(), elements or span(20), key=key, **options).output.field

    keys = jax.random.split(KEY, 3)
    lone = np.stack([received(key) for key in keys])
    assert relative_error(lone[0], lone[1]) > 0.01
    assert relative_error(received(keys[0], nz=50), lone[0]) < 1e-6
    assert relative_error(received(keys[0], span(20) * 3, repeat=1), lone[0]) < 1e-6
    for found in (
        received(keys),
        jax.vmap(received)(keys),
        nl.ensemble(received, keys, batch_size=2),
    ):
        assert relative_error(found, lone) < 1e-6


@pytest.mark.thorough
def test_rows_are_shared_by_length_but_equally_among_spliced_fibres():
    two = [linear(3, betas_ps_m=[0]), linear(1, betas_ps_m=[0], loss_db_per_m=10)]
    run = optics.propagate(soliton(), [*two, optics.Coupler(output=0.5)], nz=9)
    assert distance(run.z_m, np.arange(9) / 2) < 1e-12
    assert distance(run.energy_pj[-3:] / run.energy_pj[0], [1, 0.1**0.5, 0.05]) < 1e-9
    assert distance(optics.propagate(soliton(), two, nz=5).z_m, [0, 1.5, 3, 3.5, 4]) < 1e-12
    for repeat, nz in ((3, 8), (7, 3)):
        run = optics.propagate(soliton(), two[::-1], repeat=repeat, nz=nz)
        lossy = run.z_m // 4 + np.minimum(run.z_m % 4, 1)
        assert len(run.z_m) == nz and run.z_m[-1] == 4 * repeat and (np.diff(run.z_m) > 0).all()
        assert distance(run.energy_pj / run.energy_pj[0] * 10**lossy, 1) < 1e-9


def test_more_spans_and_other_numbers_compile_no_loop_again(compilations):
    shift = [0.1]

    def turning(pulse):
        return optics.Pulse(pulse.grid, pulse.field * np.exp(1j * shift[0]))

    def phase(repeat, gain):
        elements = [turning, optics.Amplifier(gain_db=gain)]
        run = optics.propagate(optics.Pulse(GRID, T * 0 + 1), elements, repeat=repeat, nz=2)
        return np.asarray(run.field)[-1, 0]

    assert abs(phase(10, 1.0) - 10**0.5 * np.exp(1j)) < 1e-12
    compilations.clear()
    shift[0] = 0.002
    assert abs(phase(1000, 0.02) - 10 * np.exp(2j)) < 1e-10 and not compilations


@pytest.mark.thorough
def test_a_link_has_derivatives_in_its_fibre_its_input_and_a_function():
    def seen(p):
        def modulator(pulse):
            return optics.Pulse(
                WIDE, pulse.field * jnp.exp(1j * p[3] * np.cos(WIDE.t_ps / 800 * np.pi))
            )

        elements = [*span(5, length_m=50e3 * p[0], gamma_per_w_m=1.3e-3 * p[1]), modulator]
        sent = optics.Pulse(WIDE, p[2] * bits().field)
        run = optics.propagate(sent, elements, repeat=3, nz=3, key=KEY, rtol=1e-8)
        return (run.field[1:].real @ np.cos(WIDE.t_ps / 70)).sum()

    assert_derivatives(seen, np.ones(4), 1e-5, 1e-4)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "transform", [lambda f: f, jax.jit, jax.grad], ids=["plain", "jit", "grad"]
)
def test_light_that_outgrows_the_window_is_named_with_its_span(transform):
    def energy(peak):
        pulse = optics.gaussian(WIDE, fwhm_ps=20, peak_power_w=peak)
        return optics.propagate(pulse, span(), repeat=6, nz=2).energy_pj[-1]

    # A Gaussian of 12 ps falls to 1e-4 at 775 ps after 141 km.
    caught = with_warnings(transform(energy), 0.01)[1]
    assert [warning.category for warning in caught] == [nl.ResolutionWarning]
    assert "elements[0] (Fiber), span 3: light reaches the edge" in str(caught[0].message)


@pytest.mark.thorough
def test_noise_gives_no_false_alarm_and_hides_no_true_one():
    weak = optics.gaussian(WIDE, fwhm_ps=150, peak_power_w=1e-4)
    filtered = [*span(9), optics.Filter(bandwidth_nm=0.1), optics.polarizer(angle=0.01)]
    for elements in (span(9), filtered):
        run = optics.propagate(weak, elements, repeat=12, nz=2, key=KEY)
        assert run.output.power_w[:8].mean() > 1e-3 * run.output.peak_power_w
    short = optics.sech(WIDE, fwhm_ps=20, peak_power_w=2)
    caught = with_warnings(optics.propagate, short, span(5), repeat=2, nz=2, key=KEY, rtol=1e-3)[1]
    assert any(
        "span 1: light reaches the end of the grid's" in str(warning.message) for warning in caught
    )
    with pytest.warns(nl.StepWarning, match=r"elements\[0\] \(Fiber\), span 1: the step"):
        optics.propagate(bits(0.05), span(), repeat=2, nz=2, step_m=20e3)


@pytest.mark.thorough
@pytest.mark.parametrize("figure", [None, 5])
def test_two_samples_to_a_symbol_pass_unless_the_power_is_high(figure):
    grid = optics.Grid(center_nm=1550, window_ps=16000, nt=1024)
    symbols = np.random.default_rng(0).choice([-3, -1, 1, 3], (512, 2)) @ [1, 1j]
    field = np.fft.ifft(np.tile(np.fft.fft(symbols), 2) * (abs(np.fft.fftfreq(1024)) < 0.26))

    def returned(power_w, figure):
        sent = optics.Pulse(grid, field * np.sqrt(power_w / np.mean(abs(field) ** 2)))
        run = optics.propagate(sent, span(figure), repeat=10, nz=2, key=KEY)
        return relative_error(optics.backpropagate(run.output, span(), repeat=10).field, sent.field)

    assert returned(1e-3, figure) < (0.1 if figure else 1e-6)
    with pytest.warns(nl.ResolutionWarning, match="end of the grid's frequencies"):
        returned(3e-2, figure)


@pytest.mark.thorough
def test_a_lumped_element_that_delays_light_round_the_window_warns():
    pulse = optics.gaussian(GRID, fwhm_ps=1, peak_power_w=1, center_nm=1450)
    with pytest.warns(nl.ResolutionWarning, match=r"elements\[0\] \(Dispersion\), span 1"):
        optics.propagate(pulse, [optics.Dispersion(betas_ps=8 / 83.8)], nz=2)


@pytest.mark.parametrize(
    ("element", "error", "message"),
    [
        (
            lambda pulse: pulse.field,
            TypeError,
            r"elements\[1\] \(function\): it must return a Pulse",
        ),
        (lambda pulse: optics.Pulse(GRID, np.exp(pulse.field)), TypeError, "with jax.numpy"),
        (lambda pulse: pulse.polarize((1, 0)), ValueError, "the shape that it gets"),
        (lambda pulse: optics.Pulse(WIDE, pulse.field), ValueError, "on the grid that it gets"),
        (
            optics.Amplifier(gain_db=3, noise_figure_db=5),
            ValueError,
            r"\(Amplifier\).* needs a key",
        ),
        (optics.Coupler, TypeError, r"elements\[1\] must be .* as in Coupler\(...\)"),
        (optics.Gain(small_signal_db_per_m=1), TypeError, "goes into a fibre"),
        (
            lambda pulse: optics.Pulse(
                GRID, pulse.field * jnp.sqrt(jnp.sign(1e3 - pulse.energy_pj))
            ),
            ValueError,
            r"elements\[1\] \(function\), span 3: field must be finite",
        ),
    ],
)
def test_a_bad_element_is_named(element, error, message):
    with pytest.raises(error, match=message):
        optics.propagate(soliton(), [optics.Amplifier(gain_db=3), element], repeat=5, nz=2)


@pytest.mark.parametrize("gamma", [0, thorough(1.3e-3)])
def test_gain_that_runs_away_is_stopped_and_named(gamma):
    def run(gain):
        elements = [optics.Coupler(output=0.5), optics.Amplifier(gain_db=gain)]
        elements += [fiber(gamma_per_w_m=gamma)] if gamma else []
        return optics.propagate(soliton(), elements, repeat=1000, nz=2, rtol=1e-2).field

    span = r"\d" if gamma else "34"  # 684 W passes 1e13 W after 101.6 dB
    message = rf"elements\[1\] \(Amplifier\), span {span}: the gain runs away"
    with pytest.raises(ValueError, match=message):
        run(3 + 10 * np.log10(2))
    if not gamma:
        with pytest.raises(jax.errors.JaxRuntimeError, match=message):
            jax.block_until_ready(jax.jit(run)(3 + 10 * np.log10(2)))


@pytest.mark.thorough
def test_a_function_may_run_a_link_of_its_own():
    def inner(pulse):
        return optics.propagate(pulse, optics.Filter(bandwidth_nm=0.5), repeat=2, nz=2).output

    with pytest.warns(nl.ResolutionWarning, match=r"inner\), span 1: in elements\[0\] \(Filter\)"):
        run = optics.propagate(optics.continuous_wave(GRID, power_w=2), inner, repeat=2, nz=2)
    assert distance(run.power_w, 2) < 1e-12


@pytest.mark.thorough
def test_an_error_in_a_link_within_a_link_names_both_places():
    def runs_away(pulse, repeat):
        elements = [optics.Coupler(output=0.5), optics.Amplifier(gain_db=30)]
        return optics.propagate(pulse, elements, repeat=repeat, nz=2).output

    with pytest.raises(ValueError, match="the gain runs away") as alone:
        runs_away(soliton(), 9)
    with pytest.raises(ValueError, match=r"elements\[0\] \(function.*\), span 1: ") as nested:
        optics.propagate(soliton(), lambda pulse: runs_away(pulse, 9), repeat=2, nz=2)
    assert str(nested.value).endswith(str(alone.value))


def test_progress_counts_the_spans(capsys):
    run = optics.propagate(soliton(), optics.Coupler(output=0.01), repeat=50, nz=2, progress=True)
    assert "50/50" in capsys.readouterr().err
    assert abs(run.energy_pj[-1] / run.energy_pj[0] - 0.99**50) < 1e-12


@pytest.mark.parametrize(
    ("power_w", "loss", "expected"),
    [
        (
            40,
            ([1549, 1551], [0, 0]),
            ["span 1: light lies outside", "span 3: the grid has too few"],
        ),
        (80, 0, ["span 2: light reaches the end", "span 1: the grid has too few"]),
    ],
    ids=["after another", "before another"],
)
def test_too_few_points_are_named_beside_a_warning_from_another_span(power_w, loss, expected):
    grid = optics.Grid(center_nm=1550, window_ps=8, nt=128)
    pulse = optics.sech(grid, fwhm_ps=0.4, peak_power_w=power_w)
    parts = [fiber(length_m=5, gamma_per_w_m=1e-2, loss_db_per_m=loss), optics.Amplifier(gain_db=1)]
    caught = with_warnings(optics.propagate, pulse, parts, repeat=4, nz=2)[1]
    for text in expected:
        assert any(text in str(warning.message) for warning in caught)
