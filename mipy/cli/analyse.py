"""The command that fits a model to saved imputations."""

from typing import Annotated

import typer

from mipy.cli import options


def fit(
    saved: options.Saved,
    formula: Annotated[str, typer.Argument(help='Such as "hs ~ wspd + cos(wdir) + sin(wdir)".')],
    model: Annotated[str, typer.Option(help="A model of statsmodels.formula.api.")] = "ols",
    option: options.Settings = None,
) -> None:
    """Fit a model to each saved imputation, and print the pooled table."""
    from mipy import api

    print(api.load(saved).fit(formula, model, **options.settings(option)).pool().summary())
