"""Tables that describe the gaps, check the imputations, and compare methods.

Those about the gaps take a DataFrame or an MI object, and the others an MI object.
[`mipy.plots`][] draws them, under the same names.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
