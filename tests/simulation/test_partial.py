"""A run that is stopped keeps its good rows."""

import signal

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, run_python, thorough

import jaxnlse as nl

# |ψ|² = 1/(1/|ψ₀|² − x), so a wave of height 1 blows up at x = 1.
BOX, RUNAWAY = nl.Box((0, 1.01), 5, nt=64, nx=102), nl.Generalized(nonlinearity=-0.5j)


def exact(x, height=1):
    return (height**-2 - np.asarray(x)[:, None]) ** -0.5 * np.ones(64)


def test_a_blow_up_keeps_the_rows_before_it(tmp_path):
    with pytest.raises(ValueError, match="step collapsed") as caught:
        nl.solve(np.ones(64), BOX, equation=RUNAWAY)
    caught.value.partial.save(tmp_path / "partial.npz")
    for partial in (caught.value.partial, nl.load(tmp_path / "partial.npz")):
        np.testing.assert_allclose(partial.x, BOX.x[:100])
        np.testing.assert_allclose(partial.psi, exact(partial.x), rtol=1e-4)


@pytest.mark.thorough
def test_with_one_row_it_is_still_a_solution(tmp_path):
    with pytest.raises(ValueError, match="step collapsed") as caught:
        nl.solve(np.ones(64), nl.Box((0, 2), 5, nt=64, nx=2), equation=RUNAWAY)
    caught.value.partial.save(tmp_path / "partial.npz")
    loaded = nl.load(tmp_path / "partial.npz")
    assert loaded.x.tolist() == [0] and loaded.invariants.norm.tolist() == [1]
    assert nl.plot.heatmap(loaded).images[0].get_array().shape == (1, 64)


@pytest.mark.thorough
def test_compiled_code_names_a_place_between_the_rows():
    def run(psi0):
        return nl.solve(psi0, nl.Box((0, 2), 5, nt=64, nx=2), equation=RUNAWAY).psi

    with pytest.raises(Exception, match=r"collapsed at x = 0\.444"):
        jax.jit(run)(np.full(64, 1.5)).block_until_ready()


@pytest.mark.thorough
def test_fixed_steps_say_which_of_the_rows_they_spoiled():
    heights = np.array([[0.5], [1]]) * np.ones(64)
    with pytest.raises(ValueError, match=r"in member \[1\], the run blew up") as caught:
        nl.observe(lambda row: {"size": abs(row)}, heights, BOX, equation=RUNAWAY, dx=1e-3)
    sizes = caught.value.partial["size"]
    assert sizes.shape in ((2, 100, 64), (2, 101, 64))
    np.testing.assert_allclose(sizes[0], exact(BOX.x[: sizes.shape[1]], 0.5), rtol=1e-8)
    np.testing.assert_allclose(sizes[1, :100], exact(BOX.x[:100]), rtol=1e-4)
    assert "step is too long" in caught.value.__notes__[0]


@pytest.mark.parametrize(("steps", "wrap"), [thorough({}, jax.jit), thorough({"dx": 1e-3}, None)])
def test_without_checks_only_the_later_rows_are_nan(steps, wrap):
    def run(psi0):
        return nl.solve(psi0, BOX, equation=RUNAWAY, check=False, **steps).psi

    psi = (wrap(run) if wrap else run)(np.ones(64))
    np.testing.assert_allclose(psi[:100], exact(BOX.x[:100]), rtol=1e-4)
    assert jnp.isnan(psi[-1]).all()


SCRIPT = """
import os, signal, threading, time, jax, numpy as np, jaxnlse as nl
signal.signal(signal.SIGINT, signal.default_int_handler)
box = nl.Box((0, 1e5), 2, nt=64, nx=10**4 + 1)
def run(box):
    return {call}
run(nl.Box((0, 1e-3), 2, nt=64, nx=box.nx))
threading.Timer(1.5, os.kill, (os.getpid(), {signal})).start()
try:
    run(box)
except KeyboardInterrupt as error:
    partial = error.partial
print(len(partial.x), abs(partial.psi - np.exp(1j * partial.x)[:, None]).max())
"""


@pytest.mark.thorough
@pytest.mark.parametrize("options", ["dx=1e-3", "dx=0.02, digits=32, progress=True"])
def test_ctrl_c_keeps_the_rows_of_a_run_that_would_take_hours(options, kernel):
    call = f"nl.solve(np.ones(64), box, {options})"
    rows, error = run_python("-c", SCRIPT.format(call=call, signal=signal.SIGINT.value)).split()
    assert 1 < int(rows) < 10**4 and float(error) < 1e-8


@pytest.mark.thorough
def test_ctrl_c_keeps_the_best_point_of_a_fit(monkeypatch):
    def interrupt(bar):
        if bar.n == 2:
            raise KeyboardInterrupt
        bar.n += 1

    monkeypatch.setattr("tqdm.std.tqdm.update", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        nl.fit(lambda p: jnp.cosh(p - 2), 0.0)
    partial = caught.value.partial
    assert not partial.converged and len(partial.history) == 4
    assert distance(partial.loss, np.cosh(partial.params - 2)) < 1e-12 < np.cosh(2) - partial.loss
