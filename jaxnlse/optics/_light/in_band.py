"""Whether light has derivatives that lie within its own spectrum.

A gradient in a whole field must be right at every frequency, which can take far shorter steps than
the light itself needs. A pulse that is made from a few numbers asks for it only where there is
light.
"""

import dataclasses

import jax


@dataclasses.dataclass(frozen=True)
class InBand:
    """A pytree that forgets its value when it is rebuilt, since the field may then be any other.

    A static field would go on holding under `jax.grad` of the whole pulse, and would give two
    pulses different structures.
    """

    holds: bool = False


jax.tree_util.register_pytree_node(InBand, lambda _: ((), None), lambda *_: InBand())
