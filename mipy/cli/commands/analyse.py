"""The command that fits a model to saved imputations."""

from pathlib import Path
from typing import Annotated

import typer

from mipy.cli import options, results
from mipy.cli.model import arguments, covariance
from mipy.errors import check_share, unknown

_FORMATS = {".csv": "as_csv", ".tex": "as_latex", ".html": "as_html", ".txt": "as_text"}


def fit(
    saved: options.Saved,
    formula: Annotated[str, typer.Argument(help='Such as "hs ~ wspd + cos(wdir) + sin(wdir)".')],
    model: Annotated[
        str | None,
        typer.Option(help="Such as logit, mixedlm or phreg; by default ols, or glm with --family."),
    ] = None,
    family: Annotated[
        str | None, typer.Option(help="For glm and gee: binomial, poisson, gamma, ...")
    ] = None,
    link: Annotated[str | None, typer.Option(help="The family's link, such as log.")] = None,
    groups: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The groups of mixedlm or gee.")
    ] = None,
    robust: Annotated[
        str | None,
        typer.Option(metavar="HC0..HC3", help="Errors that allow for unequal variances."),
    ] = None,
    cluster: Annotated[str | None, typer.Option(metavar="COLUMN", help="Clustered errors.")] = None,
    hac: Annotated[
        int | None, typer.Option(metavar="LAGS", help="Errors that allow for autocorrelation.")
    ] = None,
    sampling_weights: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Survey weights, for design-based errors.")
    ] = None,
    sampling_strata: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The survey's strata.")
    ] = None,
    sampling_clusters: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The survey's primary sampling units.")
    ] = None,
    anova: Annotated[
        int | None, typer.Option(metavar="2|3", help="Also print the type II or III table.")
    ] = None,
    drop_missing: Annotated[
        bool,
        typer.Option("--drop-missing", help="Leave out rows with cells that were not imputed."),
    ] = False,
    alpha: Annotated[float, typer.Option(help="One minus the level of the intervals.")] = 0.05,
    option: options.Settings = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Also write a .csv, .tex, .html or .txt file."),
    ] = None,
    force: options.Force = False,
) -> None:
    """Fit a model to each saved imputation, and print the pooled table."""
    from mipy import api
    from mipy.io.files import replacing

    check_share("alpha", alpha)
    if output is not None:
        options.check_output(output, force, [saved])
        if output.suffix.lower() not in _FORMATS:
            raise unknown("ending of the output", output.suffix, _FORMATS)
    mi = api.load(saved)
    flags = {
        "model": model,
        "family": family,
        "link": link,
        "groups": groups,
        "sampling_weights": sampling_weights,
        "sampling_strata": sampling_strata,
        "sampling_clusters": sampling_clusters,
        "missing": "drop" if drop_missing else None,
        **covariance(robust, cluster, hac, mi.data.index),
    }
    given = arguments(flags, option, reserved=["model"])
    fits = mi.fit(formula, eval_env={}, **given)
    summary = fits.pool().summary(alpha)
    print(summary)
    if anova is not None:
        results.show(f"Type {'I' * anova} tests", fits.anova(anova))
    if any("cov_kwds={'maxlags'" in note for note in summary.notes):
        print("With this command, pass that number of lags as --hac LAGS.")
    if output is not None:
        text = getattr(summary, _FORMATS[output.suffix.lower()])()
        if output.suffix.lower() == ".html":
            text = f'<!DOCTYPE html>\n<meta charset="utf-8">\n<title>Pooled results</title>\n{text}'
        with replacing(output) as path:
            path.write_text(text.rstrip("\n") + "\n", "utf-8")
