"""Monte Carlo experiments: from a config to trials, results, plots and a report.

`__init__.pyi` lists the names. Each is imported on first use, because worker processes import
this package too, and need no plotting library.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
