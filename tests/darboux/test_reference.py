"""Against values computed with 70 digits or more."""

import numpy as np
import pytest
from helpers import data, distance, quick_only

import jaxnlse as nl

CASES = {case["name"]: case for case in data("darboux.json")}
BEYOND_DOUBLE = "breather gas of 32 (beyond double precision)"


def error_of(name, **options):
    case = CASES[name]
    seeds = {"zero": nl.Zero, "plane_wave": nl.PlaneWave, "dn": nl.Dnoidal, "cn": nl.Cnoidal}

    def given(*keys):
        return {key: case[key] for key in keys if key in case}

    x, t, real, imaginary = np.array(case["points"]).T
    found = nl.darboux_at(
        np.array(case["eigenvalues"]) @ [1, 1j],
        x,
        t,
        seed=seeds[case["seed"]](**given("m")),
        equation=nl.Equation(**given("alpha", "gamma", "delta", "higher")),
        **given("x_shifts", "t_shifts", "multiplicities"),
        **options,
    )
    return distance(found, real + 1j * imaginary)


@pytest.mark.parametrize(
    "name",
    quick_only(
        [name for name in CASES if name != BEYOND_DOUBLE],
        "example 4",
        "example 7",
        "example 9",
        "rogue wave of order 3",
    ),
)
def test_within_tolerance_and_silent(name):
    assert error_of(name) <= CASES[name]["tolerance"]


@pytest.mark.thorough
def test_beyond_double_precision_warns_with_a_fair_estimate():
    with pytest.warns(nl.PrecisionWarning, match="estimated error is .*digits=") as caught:
        error = error_of(BEYOND_DOUBLE)
    estimate = float(str(caught[0].message).split("error is ")[1].split(";")[0])
    assert error < estimate < error * 100


@pytest.mark.parametrize(
    "name",
    [name for name, case in CASES.items() if "m" not in case and len(case["eigenvalues"]) <= 32],
)
def test_with_more_digits(name):
    assert error_of(name, digits=80) < 1e-14


@pytest.mark.parametrize("digits", [1, 16, 22])
def test_too_few_digits_are_detected(digits):
    with pytest.raises(ValueError, match=f"digits={digits} is too few"):
        error_of(BEYOND_DOUBLE, digits=digits)
