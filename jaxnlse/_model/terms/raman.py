"""The cubic term with a delayed response, ig(R ∗ |ψ|²)ψ."""

from ..._support.checks import Numeric
from ..._support.elementary import power
from ..space import Field
from .term import NativeForm, PhaseTerm


class DelayedKerr(PhaseTerm):
    g: Numeric
    transfer: Numeric  # R, as a factor on each mode of the intensity

    def rate(self, field: Field) -> Numeric:
        space = field.space
        modes = self.transfer.astype(space.dtype) * space.fft(power(field.psi))
        return self.g * space.ifft(modes).real

    @property
    def description(self) -> str:
        return "a nonlinearity that is not local"

    def native_form(self) -> NativeForm:
        return {"gain": self.g, "delay": self.transfer}
