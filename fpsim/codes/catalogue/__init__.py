"""Every kind of code in docs/codes.md, with the defaults for the parameters that are left out.

Importing this package registers them with `building.CODES`. The arguments of each function, after
the request, are the parameters that a user may set, and their annotations check the values. A
campaign stores the values that were chosen, so a default may change without harming it.
"""

from fpsim.codes.catalogue import algebraic_kinds, derived_kinds, keyed_kinds, random_kinds

__all__ = ["algebraic_kinds", "derived_kinds", "keyed_kinds", "random_kinds"]
