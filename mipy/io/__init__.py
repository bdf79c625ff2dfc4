"""Reading data files, storing imputations, and writing them for other tools."""

import lazy_loader

# Imputing a DataFrame needs none of the readers.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
