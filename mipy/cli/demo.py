"""The main job, run on the example data."""

from mipy.cli.data import print_missingness

_FORMULA = "wave_height ~ wind_speed + cos(wind_dir) + sin(wind_dir)"


def demo() -> None:
    """Read, impute, fit and pool a simulated buoy record."""
    from mipy import api, datasets

    print("1. Read a simulated buoy record\n   data = mipy.datasets.simulated_buoy()\n")
    data = datasets.simulated_buoy()
    print_missingness(data)

    print('\n2. Impute\n   mi = mipy.impute(data, "chained", m=20, seed=1)\n')
    mi = api.impute(data, "chained", m=20, seed=1)
    print(mi)

    print(f'\n3. Fit and pool (simulated data)\n   mi.fit("{_FORMULA}").pool()\n')
    print(mi.fit(_FORMULA).pool().summary())
