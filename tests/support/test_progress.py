import signal
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import thorough

import jaxnlse as nl
from jaxnlse._simulation import with_progress as pieces

BOX = nl.Box((0, 1.4), 9, nt=64, nx=8)
WAVES = nl.cosine_wave(BOX, [[0.05], [0.02j]])


@pytest.mark.parametrize("seconds_a_piece", [1e-5, 0.2])
@pytest.mark.parametrize(("scheme", "backend"), [thorough("T4A_TJ", "jax"), ("T4B_TJ", "auto")])
def test_a_run_in_pieces_is_the_same_run(seconds_a_piece, scheme, backend, capsys, monkeypatch):
    monkeypatch.setattr(pieces, "_SECONDS_A_PIECE", seconds_a_piece)
    options = {"substeps": 230, "scheme": scheme, "backend": backend}
    expected = nl.solve(WAVES, BOX, **options).psi
    assert not capsys.readouterr().err
    np.testing.assert_array_equal(nl.solve(WAVES, BOX, progress=True, **options).psi, expected)
    assert "1610/1610" in capsys.readouterr().err


@pytest.mark.thorough
def test_observe_fit_and_ensemble(capsys):
    calls = [
        lambda **bar: nl.observe(jnp.real, WAVES, BOX, dx=0.05, **bar),
        lambda **bar: nl.fit(lambda p: jnp.cosh(p - 2), 0.0, **bar).history,
        lambda **bar: nl.ensemble(jnp.sin, np.arange(11.0), batch_size=2, **bar),
    ]
    for call in calls:
        np.testing.assert_array_equal(call(progress=True), call())
        assert "%|" in capsys.readouterr().err


def test_no_bar_under_a_transformation(capsys):
    def total(scale):
        return nl.observe(lambda row: scale * row[0].real, np.ones(64), BOX, dx=0.05, progress=True)

    assert jax.grad(lambda scale: total(scale)[-1])(2.0) == pytest.approx(np.cos(1.4))
    assert not capsys.readouterr().err


@pytest.mark.thorough
@pytest.mark.parametrize(
    "call",
    [
        "nl.solve(psi0, box, progress=True)",
        "nl.solve(1 / np.cosh(wide.t), wide, rtol=1e-2, progress=True)",
        "nl.ensemble(lambda psi0: nl.solve(psi0, box).psi, psi0[None], progress=True)",
        "nl.fit(lambda a: nl.solve(a * psi0, box).psi[1, 0].real, 1.0, progress=True)",
    ],
)
def test_ctrl_c_stops_a_run_that_would_take_hours(call):
    script = f"""
import os, signal, threading, jax, numpy as np, jaxnlse as nl
jax.config.update("jax_enable_x64", True)
signal.signal(signal.SIGINT, signal.default_int_handler)
box, psi0 = nl.Box((0, 1e6), 2, nt=64, nx=2), np.ones(64)
wide = nl.Box((0, 1e6), 400, nt=2048, nx=2)
threading.Timer(5, os.kill, (os.getpid(), {signal.SIGINT.value})).start()
try:
    {call}
except KeyboardInterrupt:
    os._exit(42)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=40).returncode == 42
