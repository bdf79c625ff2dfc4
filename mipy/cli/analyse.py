"""The command that fits a model to saved imputations."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mipy.cli import options
from mipy.errors import OptionError, check_share, unknown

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
        "family": family,
        "link": link,
        "groups": groups,
        "missing": "drop" if drop_missing else None,
    }
    given = {name: value for name, value in flags.items() if value is not None}
    given |= _covariance(robust, cluster, hac, mi.data.index)
    settings = options.settings(option)
    for name in sorted(
        settings.keys() & {*given, "self", "record", "formula", "model", "eval_env"}
    ):
        raise OptionError(f"--option cannot set {name} here: the command's own arguments do.")
    model = model or ("glm" if family or link else "ols")
    summary = mi.fit(formula, model, eval_env={}, **given, **settings).pool().summary(alpha)
    print(summary)
    if any("cov_kwds={'maxlags'" in note for note in summary.notes):
        print("With this command, pass that number of lags as --hac LAGS.")
    if output is not None:
        text = getattr(summary, _FORMATS[output.suffix.lower()])()
        if output.suffix.lower() == ".html":
            text = f'<!DOCTYPE html>\n<meta charset="utf-8">\n<title>Pooled results</title>\n{text}'
        with replacing(output) as path:
            path.write_text(text.rstrip("\n") + "\n", "utf-8")


def _covariance(
    robust: str | None, cluster: str | None, hac: int | None, index: Any
) -> dict[str, Any]:
    from mipy.analysis.serial import times_of

    if sum(flag is not None for flag in (robust, cluster, hac)) > 1:
        raise OptionError("Choose one of --robust, --cluster and --hac.")
    if robust is not None:
        kinds = ["HC0", "HC1", "HC2", "HC3"]
        if robust.upper() not in kinds:
            raise unknown("robust covariance", robust, kinds)
        return {"cov_type": robust.upper()}
    if cluster is not None:
        return {"cov_type": "cluster", "cov_kwds": {"groups": cluster}}
    if hac is None:
        return {}
    times = times_of(index)
    several = times is not None and not times.is_unique
    return {"cov_type": "hac-groupsum" if several else "HAC", "cov_kwds": {"maxlags": hac}}
