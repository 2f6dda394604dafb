"""A lumped element that is called by itself, which gets the checks that it would in a list."""

from ..._support.alerts import announce
from ..._support.checks import Numeric, failing_as_nan
from ..._support.host import library_of
from ..._support.members import replaced
from .._elements.element import IN_A_RING, Element
from .._pulse import Pulse
from .line import Line
from .watch import ONE_PASS, Watch, memory_of


def checked(element: Element, pulse: Pulse, field: Numeric) -> Numeric:
    """The `field` that it has made of that pulse."""
    if failing_as_nan.value or IN_A_RING.get():
        return field
    pulse = replaced(pulse, field=library_of(pulse.field).broadcast_to(pulse.field, field.shape))
    line = Line.of(pulse, [element], None, 1, None, None)
    watch = Watch.of(line, {0: line.route_across(0)})
    _, *others, edges = watch.in_one([line.across(0, field)], memory_of(pulse), ONE_PASS)[1]
    edges = edges.unless(element._outlasts(pulse.grid))
    # A list knows best what is noise, but not how a function of the user's has delayed the light.
    alerts = [*others, edges] if IN_A_RING.get() is None else [edges]
    for alert in alerts:
        del alert.facts["element"]
    return announce(field, alerts)
