# The one list of public names. `__init__.py` imports each when it is first used.
from . import exact, optics, plot
from ._darboux.families import (
    conversion_eigenvalues,
    matched_eigenvalue,
    maximal_eigenvalues,
    peak_height,
)
from ._darboux.seeds import Cnoidal, Dnoidal, PlaneWave, Zero
from ._darboux.transform import darboux, darboux_at, rogue_wave
from ._ensemble.ensemble import ensemble
from ._fitting.fitting import fit_coefficients, fit_eigenvalues
from ._fitting.least_squares import least_squares
from ._fitting.optimiser import fit
from ._fitting.result import Fit
from ._loading import load
from ._model.breathers import BreatherParameters, breather_parameters, cosine_wave
from ._model.coupled import Coupled
from ._model.equation import Equation, SasaSatsuma
from ._model.generalized import Generalized
from ._model.residual import residual
from ._model.term_space import Space
from ._results.invariants import Invariants
from ._results.reporting import with_report
from ._results.solution import Solution
from ._scattering.inverse.inverse import inverse_scattering
from ._scattering.nonlinear_spectrum import NonlinearSpectrum, nonlinear_spectrum
from ._scattering.periodic.periodic_spectrum import PeriodicSpectrum, periodic_spectrum
from ._scattering.scattering import (
    Solitons,
    find_eigenvalues,
    find_solitons,
    floquet_discriminant,
    scattering_coefficients,
)
from ._simulation.convergence import Convergence, check_convergence
from ._simulation.schemes.catalogue import SCHEMES
from ._simulation.schemes.scheme import Scheme
from ._simulation.solve import observe, solve
from ._simulation.stepper import stepper
from ._space.box import Box
from ._stationary.branches.branch import Branch
from ._stationary.branches.follow import follow
from ._stationary.ground import ground_state
from ._stationary.stability.rates import Stability
from ._stationary.stability.stability import stability
from ._stationary.state import State
from ._stationary.stationary import stationary_state
from ._support.report import Report
from ._support.version import __version__
from ._support.warnings import (
    ConvergenceWarning,
    EnsembleWarning,
    FitWarning,
    InputWarning,
    PrecisionWarning,
    ResolutionWarning,
    StepWarning,
)

__all__ = [
    "SCHEMES",
    "Box",
    "Branch",
    "BreatherParameters",
    "Cnoidal",
    "Convergence",
    "ConvergenceWarning",
    "Coupled",
    "Dnoidal",
    "EnsembleWarning",
    "Equation",
    "Fit",
    "FitWarning",
    "Generalized",
    "InputWarning",
    "Invariants",
    "NonlinearSpectrum",
    "PeriodicSpectrum",
    "PlaneWave",
    "PrecisionWarning",
    "Report",
    "ResolutionWarning",
    "SasaSatsuma",
    "Scheme",
    "Solitons",
    "Solution",
    "Space",
    "Stability",
    "State",
    "StepWarning",
    "Zero",
    "__version__",
    "breather_parameters",
    "check_convergence",
    "conversion_eigenvalues",
    "cosine_wave",
    "darboux",
    "darboux_at",
    "ensemble",
    "exact",
    "find_eigenvalues",
    "find_solitons",
    "fit",
    "fit_coefficients",
    "fit_eigenvalues",
    "floquet_discriminant",
    "follow",
    "ground_state",
    "inverse_scattering",
    "least_squares",
    "load",
    "matched_eigenvalue",
    "maximal_eigenvalues",
    "nonlinear_spectrum",
    "observe",
    "optics",
    "peak_height",
    "periodic_spectrum",
    "plot",
    "residual",
    "rogue_wave",
    "scattering_coefficients",
    "solve",
    "stability",
    "stationary_state",
    "stepper",
    "with_report",
]
