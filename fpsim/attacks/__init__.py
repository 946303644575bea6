"""Attacks on a watermark: collusions, strategies and processing steps.

There are three kinds of attack. Each is a function that a decorator enters under a name, by which
the command line, configs and the API then know it. A new one goes beside the others of its kind:

- A **collusion** blends the samples of several copies into one forgery, as `median` does. Add it
  to `collusions.py` with `@register_collusion`.
- A **strategy** forges a codeword from the colluders' symbols, as `majority` does.
  Add it to `strategies.py` with `@register_strategy`.
- A **processing step** edits one file, as `jpeg:75` does. Add it to its medium's `attacks.py`, in
  `fpsim/pictures`, `fpsim/recordings` or `fpsim/videos`, with `@STEPS.add`. A step that suits
  every medium, such as `noise`, goes in `noise.py` or `informed.py`. `chain.py` parses and runs
  chains of steps, and `commands.py` makes a step of an outside program.

List a new attack in docs/attacks.md too. A plugin adds attacks without changing fpsim, through
`register_collusion`, `register_strategy` and `register_step`; examples/plugin.py has one of each.
"""

from fpsim.attacks.chain import process, register_step
from fpsim.attacks.collusions import average, collude, register_collusion
from fpsim.attacks.strategies import forge, register_strategy

__all__ = [
    "average",
    "collude",
    "forge",
    "process",
    "register_collusion",
    "register_step",
    "register_strategy",
]
