"""The command that writes the report on saved imputations."""

from pathlib import Path
from typing import Annotated

import typer

from mipy.cli import options
from mipy.cli.model import arguments, covariance
from mipy.errors import OptionError


def report(
    saved: options.Saved,
    output: Annotated[Path, typer.Option("--output", "-o", help="The page, such as report.html.")],
    formula: Annotated[
        str | None, typer.Option(help='Also pool this model, such as "hs ~ wspd".')
    ] = None,
    model: Annotated[str | None, typer.Option(help="As in `mipy fit`.")] = None,
    family: Annotated[str | None, typer.Option(help="As in `mipy fit`.")] = None,
    robust: Annotated[
        str | None, typer.Option(metavar="HC0..HC3", help="As in `mipy fit`.")
    ] = None,
    cluster: Annotated[str | None, typer.Option(metavar="COLUMN", help="As in `mipy fit`.")] = None,
    hac: Annotated[int | None, typer.Option(metavar="LAGS", help="As in `mipy fit`.")] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="Another argument of the model, such as groups=id."
        ),
    ] = None,
    title: Annotated[str | None, typer.Option(help="The page's heading.")] = None,
    overimpute: Annotated[
        bool, typer.Option(help="The one slow check, which imputes several times over.")
    ] = True,
    workers: Annotated[int | None, typer.Option(help="By default, one for each core.")] = None,
    force: options.Force = False,
) -> None:
    """Write one HTML page on saved imputations: the gaps, the checks and any results."""
    from mipy import api

    options.check_output(output, force, [saved])
    mi = api.load(saved)
    flags = {"model": model, "family": family, **covariance(robust, cluster, hac, mi.data.index)}
    given = arguments(flags, option, reserved=["workers"])
    if formula is None and given:
        raise OptionError("The flags of a model need a model. Give --formula too.")
    fits = formula and mi.fit(formula, eval_env={}, workers=workers, **given)
    mi.report(output, fits or None, title=title, overimpute=overimpute, workers=workers)
    print(f"saved: {output}")
