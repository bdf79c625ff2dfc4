"""Multiple imputation for tables and buoy records: read, impute, analyse, pool.

Examples
--------
>>> import mipy
>>> mi = mipy.impute(mipy.datasets.simulated_buoy(), "chained", m=5, seed=1)
>>> pooled = mi.fit("wave_height ~ wind_speed + cos(wind_dir) + sin(wind_dir)").pool()
>>> len(pooled.params)
4
"""

import lazy_loader

# The names in __init__.pyi load on first use, which keeps `import mipy` quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
# The transformer stays out, so that `from mipy import *` needs no extra.
__all__.remove("sklearn")
