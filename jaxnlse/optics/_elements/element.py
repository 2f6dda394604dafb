"""The base of the elements that have no length."""

import equinox as eqx
import jax

from ..._support.alerts import announce
from ..._support.aliases import Array
from ..._support.checks import failing_as_nan
from ..._support.host import hosted, library_of, on_device
from ..._support.members import replaced
from .._light.light import derived
from .._light.pulse import Pulse, single_pulse
from .._system.line import Line
from .._system.parts import IN_A_RING, Lumped
from .._system.shown import with_arguments
from .._system.watch import Watch


class Element(eqx.Module, Lumped):
    """A pytree of its numbers. Only `_applied` must be written."""

    def __call__(self, pulse: Pulse, *, key: jax.Array | None = None) -> Pulse:
        """The light that leaves it, checked as in a list. Only noise needs the random `key`."""
        if self._needs_polarizations and not single_pulse(pulse).polarized:
            pulse = pulse.polarize((1, 0))
        entering = replaced(pulse, field=hosted(single_pulse(pulse).field))
        field = _checked(self, entering, self._applied(entering, key))
        return derived(pulse, field=on_device(field))

    def __repr__(self) -> str:
        return with_arguments(self)


def _checked(element: Element, pulse: Pulse, field: Array) -> Array:
    """The `field` that it has made of that pulse, after the warnings that a list would give."""
    if failing_as_nan.value or IN_A_RING.get():
        return field
    pulse = replaced(pulse, field=library_of(pulse.field).broadcast_to(pulse.field, field.shape))
    line = Line(pulse, [element], None, 1, None, None)
    *others, edges = Watch(line, {0: line.route(0)}).in_a_lone_pass([line.across(0, field)])
    edges = edges.unless(element._outlasts(pulse.grid))
    # A list knows best what is noise, but not how a function of the user's has delayed the light.
    alerts = [*others, edges] if IN_A_RING.get() is None else [edges]
    for alert in alerts:
        del alert.facts["element"]
    return announce(field, alerts)
