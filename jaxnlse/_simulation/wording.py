"""The words in which a run's errors speak, so that they name only what their reader can set."""

import dataclasses

import jax


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Wording:
    """The defaults are for a caller of `solve`."""

    place: str = "x = {x:.6g}"
    traced_place: str = "row {row} of {rows}, at x = box.x[{row}]"
    if_out_of_reach: str = (
        "Raise rtol, or use a scheme of higher order; in complex64, use complex128"
    )
    if_collapsed: str = (
        "Raise rtol, shorten x_range, or use a scheme of higher order, and check that the grid "
        "resolves the field"
    )
    if_blown_up: str = "dx must shrink (or substeps grow) for a field this strong"
    if_step_too_long: str = "Pass rtol=1e-6 to have the steps chosen, or dx={dx:.1e}"
    if_too_many_steps: str = "raise rtol or nx, use a scheme of higher order, or pass substeps"
    if_too_many_changes: str = "raise rtol, use a scheme of higher order, or pass substeps"
    if_derivative_unsettled: str = (
        "Raise rtol, pass a dx short enough for the fastest mode, or lower nt; a loss that reads "
        "single points is smoother as a weighted sum"
    )
    # What else than its steps may stop a run, as a sentence. If empty, the terms say.
    suspects: str = ""
    # What gives the coefficients along the run, and other names for them.
    profile: str = "equation"
    names: tuple[tuple[str, str], ...] = ()


SOLVE = Wording()
