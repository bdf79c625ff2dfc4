"""The main job, run on the example data."""

import itertools
from pathlib import Path
from typing import Annotated

import typer

from mipy.cli import options
from mipy.cli.commands.data import print_missingness

_FORMULA = "wave_height ~ wind_speed + cos(wind_dir) + sin(wind_dir)"


def _unused_name() -> Path:
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    paths = (Path(f"mipy-demo{ending}.html") for ending in endings)
    return next(path for path in paths if not (path.exists() or path.is_symlink()))


def demo(
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The report; by default a new mipy-demo*.html here."),
    ] = None,
    force: options.Force = False,
) -> None:
    """Read, impute, fit and pool a simulated buoy record, and write its report."""
    from mipy import api, datasets, diagnostics

    output = output or _unused_name()
    options.check_output(output, force)

    print("1. Read a simulated buoy record\n   data = mipy.datasets.simulated_buoy()\n")
    data = datasets.simulated_buoy()
    print_missingness(data)

    print('\n2. Impute\n   mi = mipy.impute(data, "chained", m=20, seed=1)\n')
    mi = api.impute(data, "chained", m=20, seed=1)
    print(mi)

    print(f'\n3. Fit and pool (simulated data)\n   mi.fit("{_FORMULA}").pool()\n')
    fits = mi.fit(_FORMULA)
    print(fits.pool().summary())

    print("\n4. Check: hide known values and impute them again (simulated data)")
    print("   mipy.diagnostics.overimpute(mi, rounds=1)\n")
    check = diagnostics.overimpute(mi, rounds=1)
    print(check)

    print(f'\n5. Report\n   mi.report("{output}", "{_FORMULA}")\n', flush=True)
    mi.report(output, fits, title="mipy demo, on simulated data", overimpute=check)
    print(f"Open {output} in a browser.")
