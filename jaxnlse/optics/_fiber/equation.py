"""A fibre as an equation for the solver, whose x is z in metres and whose t is T in ps.

The solver's modes are e^{+iωt} and light's are e^{−iΩT}, so Ω = −ω.
"""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from ..._model.coupled import Coupled
from ..._model.discretising import Amendment
from ..._model.functions import Translated
from ..._model.generalized import Generalized, arguments_of, assembled, is_absent
from ..._model.on_grid import series_of
from ..._model.terms.cross import CrossPhase
from ..._model.terms.kerr import Kerr
from ..._model.terms.polarized import PolarizedKerr
from ..._model.terms.raman import DelayedKerr
from ..._model.terms.steepening import Steepened
from ..._model.terms.term import Term
from ..._simulation.wording import Wording
from ..._space.periodic import Periodic
from ..._support.aliases import Array, Real
from ..._support.checks import namespace
from ..._support.numerics.elementary import horner
from ..._support.precision import ENABLE_X64
from .._light.grid import Grid
from .._light.units import NEPERS_PER_DB, angular
from .._measured.tables import Table
from .birefringence import beat_rate
from .delay import Delay, polarized_transfers
from .dispersion import TaylorSeries, dispersion_along
from .gain import saturable_term, small_signal_per_m
from .pmd import Realisation
from .sheet import Sheet, is_tapered, reference_of, value_at

WORDING = Wording(
    place="z = {x:.6g} m",
    traced_place="z = {share:.1%} of the fibre's length",
    if_out_of_reach=f"Raise rtol; in single precision, run {ENABLE_X64} first",
    if_collapsed="Raise rtol or shorten the fibre, and check that the grid resolves the light",
    if_blown_up=(
        "check the sign and the unit of loss_db_per_m, where a negative number is gain, and give "
        "any Gain a saturation_energy_pj"
    ),
    if_step_too_long="Leave step_m out to have the steps chosen, or pass step_m={dx:.1e}",
    if_derivative_unsettled=(
        "Raise rtol, pass a step_m short enough for the grid's outermost frequencies, or lower nt"
    ),
    if_too_many_steps="raise rtol or nz",
    if_too_many_changes="raise rtol, or cut the fibre into a list of shorter ones",
    suspects=(
        "The power, γ (in 1/(W·m)) or the fibre's gain may be far too large, or a function of z "
        "may be singular there."
    ),
    profile="the fibre's function of z",
    names=(
        ("nonlinearity", "gamma_per_w_m"),
        ("dispersion", "the dispersion"),
        ("loss", "loss_db_per_m"),
    ),
)


def translated(
    fiber: Sheet, grid: Grid, followed: Array | None, pmd: Realisation | None, delay: Delay | None
) -> tuple[Any, Amendment | None, Array | None]:
    """The equation, its amendment, and a scale. `followed` is None for one polarisation.

    Where the area changes, the solver's modes are the light's times that scale, in an FFT's order.
    The factor inside the nonlinear term then joins the one outside it.
    """
    offsets = -2 * np.pi * Periodic.of_size(grid.nt).periods / grid.window_ps
    shock = scale = amend = None
    reference, twist = reference_of(fiber, grid.center_nm), delay and delay.twist
    from_reference = offsets + (angular(grid.center_nm) - angular(reference))
    if fiber.self_steepening:
        shock = 1 + from_reference / angular(reference)
    if fiber.area_um2 is not None:
        scale = (fiber.area_um2.at(reference) / _at_offsets(fiber.area_um2, grid, offsets)) ** 0.25
        shock = scale**2 if shock is None else shock * scale**2
    at = Translated(_equation_at, fiber, grid, dispersion_along(fiber, grid))
    if followed is not None:
        weights = _weights(fiber, followed)
        kerr = PolarizedKerr(np.float64(1), weights, *polarized_transfers(delay), twist).simplest()
        amend = jax.tree_util.Partial(_with_polarized_effects, kerr, shock, from_reference)
        at = Translated(_pair_at, fiber, beat_rate(fiber, grid), followed, pmd, at)
    elif (transfer := _transfer(fiber, delay)) is not None or shock is not None:
        amend = jax.tree_util.Partial(_with_effects, transfer, twist, shock)
    if (saturable := saturable_term(fiber.gain, grid, offsets, scale)) is not None:
        amend = jax.tree_util.Partial(_with_term, amend, saturable)
    varies = is_tapered(fiber) or pmd is not None
    return at if varies else at(0.0), amend, scale


def _weights(fiber: Sheet, follows_beats: Array) -> Array:
    """The weights of Stokes's parameters in `PolarizedKerr`."""
    if fiber.pmd_ps_sqrt_km is not None:
        return np.full(3, 1 / 3)
    at_rest, averaged = np.array([[1 / 2, 1 / 2, 0], [1 / 2, 1 / 4, 1 / 4]])
    return namespace(follows_beats).where(follows_beats, at_rest, averaged)


def _transfer(fiber: Sheet, delay: Delay | None) -> Array | None:
    """The response to the power of one polarisation, unless it is 1."""
    if fiber.pmd_ps_sqrt_km is None:
        return delay and delay.transfer
    of_power, of_others = polarized_transfers(delay)
    return of_power + of_others / 3


def _with_effects(
    transfer: Array | None, twist: Array | None, shock: Array | None, terms: Any
) -> tuple[Term, ...]:
    (kerr,) = terms
    if transfer is not None:
        kerr = DelayedKerr(kerr.g, transfer, twist) if transfer.ndim else Kerr(kerr.g * transfer)
    return (_steepened(kerr, shock),)


def _with_term(amend: Amendment | None, term: Term, terms: Any) -> tuple[Term, ...]:
    return *(terms if amend is None else amend(terms)), term


def _with_polarized_effects(
    kerr: PolarizedKerr | CrossPhase, shock: Array | None, offsets: Array, terms: Any
) -> tuple[Term, ...]:
    """A coupling stands for the delays of `Realisation.at`, in proportion to `offsets`."""
    each, *delays = terms
    nonlinear = _steepened(kerr.times(each.g[0, 0]), shock)
    return nonlinear, *(Steepened(offsets, (term,)) for term in delays)


def _steepened(term: Term, shock: Array | None) -> Term:
    return term if shock is None else Steepened(shock, (term,))


def _pair_at(
    fiber: Any,
    beats: Array | None,
    followed: Array,
    pmd: Realisation | None,
    single_at: Callable[[Array], Generalized],
    z: Array,
) -> Coupled:
    single, dgd = single_at(z), fiber.dgd_ps_m

    def on_axis(sign: int) -> Generalized:
        def dispersion(omega: Array) -> Array:
            given = single.dispersion
            common = given(omega) if callable(given) else omega**2 * horner(series_of(given), omega)
            return common + sign * dgd * omega / 2

        arguments = arguments_of(single)
        if beats is not None:
            arguments["potential"] = -sign * followed.astype(float) * beats / 2
        return assembled(arguments if dgd is None else arguments | {"dispersion": dispersion})

    return Coupled([on_axis(1), on_axis(-1)], coupling=0 if pmd is None else pmd.at(z))


def _equation_at(
    fiber: Sheet, grid: Grid, dispersion_at: Callable[[Array], Any], z: Array
) -> Generalized:
    curve = dispersion_at(z)
    dispersion = (
        [-((-1) ** k) * beta for k, beta in enumerate(curve.betas, 2)]
        if isinstance(curve, TaylorSeries)
        else lambda omega: -curve.beta(-omega)
    )
    return Generalized(
        dispersion=dispersion,
        nonlinearity=value_at(fiber, "gamma_per_w_m", z),
        loss=_loss_at(fiber, grid, z),
    )


def _loss_at(fiber: Sheet, grid: Grid, z: Array) -> Any:
    """The loss at z, less any gain that does not saturate."""
    loss, gain = value_at(fiber, "loss_db_per_m", z), fiber.gain
    if gain is not None and gain.saturation_energy_pj is not None:
        gain = None

    def of_modes(omega: Real) -> Array:
        lost_db = _at_offsets(loss, grid, -omega) if isinstance(loss, Table) else loss
        lost = NEPERS_PER_DB * lost_db
        return lost if gain is None else lost - small_signal_per_m(gain, grid, -omega)

    if isinstance(loss, Table) or (gain is not None and gain.bandwidth_nm is not None):
        return of_modes
    return 0 if is_absent(loss) and gain is None else of_modes(0.0)


def _at_offsets(table: Table, grid: Grid, offsets: Real) -> Array:
    """Zero frequency and below count as beyond the table's red end."""
    omega, reddest = angular(grid.center_nm) + offsets, angular(table.wavelength_nm[-1])
    return table.at(angular(namespace(omega, reddest).maximum(omega, reddest)))
