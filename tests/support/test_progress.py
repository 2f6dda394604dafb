import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import thorough

import jaxnlse as nl
from jaxnlse._simulation import pieces

BOX = nl.Box((0, 1.4), 9, nt=64, nx=8)
WAVES = nl.cosine_wave(BOX, [[0.05], [0.02j]])


@pytest.mark.parametrize("seconds_a_piece", [1e-5, 0.2])
@pytest.mark.parametrize(("scheme", "backend"), [thorough("T4A_TJ", "jax"), ("T4B_TJ", "auto")])
def test_a_run_in_pieces_is_the_same_run(seconds_a_piece, scheme, backend, capsys, monkeypatch):
    monkeypatch.setattr("jaxnlse._support.pieces._SECONDS_A_PIECE", seconds_a_piece)
    options = {"substeps": 230, "scheme": scheme, "backend": backend}
    expected = nl.solve(WAVES, BOX, **options).psi  # in one piece, as it is so short
    assert not capsys.readouterr().err
    monkeypatch.setattr(pieces, "_WORK_OF_THE_FIRST", 1)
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
