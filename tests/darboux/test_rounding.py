"""The estimate of rounding, against many digits."""

import re
from concurrent.futures import ThreadPoolExecutor

import flint
import numpy as np
import pytest
from helpers import distance, thorough

import jaxnlse as nl

BOX = nl.Box((-3, 3), 12, nt=32, nx=21)


@pytest.mark.parametrize(
    "eigenvalues",
    [
        1j * np.linspace(0.5, 1.5, 16),
        0.4 * np.sin(np.arange(16)) + 1j * np.linspace(0.5, 1, 16),
        thorough(1j * (0.7 + 1e-6 * np.arange(4))),
        thorough(1j * np.linspace(0.5, 1.5, 24)),
    ],
)
def test_the_estimate_is_above_the_true_error_but_not_far(eigenvalues):
    with pytest.warns(nl.PrecisionWarning) as caught:
        psi = nl.darboux(eigenvalues, BOX).psi
    estimate = float(re.search(r"error is (\S+);", str(caught[0].message))[1])
    error = distance(psi, nl.darboux(eigenvalues, BOX, digits=70).psi)
    assert error < estimate < 100 * error


def test_threads_do_not_share_digits(monkeypatch):
    def field(digits):
        return nl.darboux_at(
            1j * (0.7 + 1e-9 * np.arange(5)), 0.1, np.arange(200) / 99, digits=digits
        )

    monkeypatch.setattr(flint.ctx, "prec", 77)
    with ThreadPoolExecutor(4) as pool:
        fields = list(pool.map(field, [80, 90, 200, 300] * 2))
    assert flint.ctx.prec == 77
    assert distance(fields, field(400)) < 1e-14
