"""The ozone lab of Julie Josse's "Handling missing values", step by step.

python examples/ozone_lab.py ozoneNA.csv    # the lab's table: Rennes, summer 2001
python examples/ozone_lab.py --quick        # a simulated table with the same columns

With --plots FOLDER it also saves the lab's plots, and a report, in that folder.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import mipy
from mipy import diagnostics
from mipy.errors import RepairWarning

OUTCOME = "maxO3"
PREDICTORS = ["T9", "T12", "T15", "Ne9", "Ne12", "Ne15", "Vx9", "Vx12", "Vx15", "maxO3v"]
FORMULA = f"{OUTCOME} ~ {' + '.join(PREDICTORS)}"


def simulated(rows=112):
    """Simulated days with two weather factors, and a tenth of the cells missing."""
    rng = np.random.default_rng(1)
    heat, wind = rng.standard_normal((2, rows))
    signals = {"T": 21 + 3 * heat, "N": 5 - heat - wind, "V": 2 * wind - 1, "m": 90 + 20 * heat}
    table = pd.DataFrame(
        {
            name: signals[name[0]] + 0.5 * signals[name[0]].std() * rng.standard_normal(rows)
            for name in [OUTCOME, *PREDICTORS]
        }
    )
    table["WindDirection"] = np.where(wind > 0, "East", "West")
    table.attrs["source"] = {"title": "Simulated days"}
    return table.mask(rng.random(table.shape) < 0.1)


def heading(text):
    print(f"\n== {text}")


def describe_missingness(numbers):
    heading("What is missing")
    print(diagnostics.missing(numbers)[["observed", "missing", "percent"]].round(1))
    print(f"{len(numbers.dropna())} of {len(numbers)} rows are complete. The commonest patterns:")
    for (rows, _), holes in diagnostics.patterns(numbers).head(6).iterrows():
        print(f"{rows:3}  {' '.join(holes.index[holes]) or '(complete)'}")
    test = diagnostics.mcar_test(numbers)
    print(
        "Little's test: chi-squared {statistic:.1f} on {df:.0f} df, p = {p_value:.2f}".format(
            **test
        )
    )


def estimate_by_em(numbers):
    heading("The mean by EM, beside the means of the observed cells and of the complete rows")
    fit = mipy.models.fit_gaussian(numbers)
    means = {"EM": fit.mean, "observed": numbers.mean(), "complete rows": numbers.dropna().mean()}
    print(pd.DataFrame(means).round(2))
    print(f"log-likelihood {fit.loglike:.2f} after {fit.iterations} iterations")

    heading("EM and the closed form, on the lab's simulated bivariate sample")
    y = np.random.default_rng(1).multivariate_normal([5, -1], [[1.3, 0.4], [0.4, 0.9]], 100)
    y[70:, 1] = np.nan
    closed = np.polyval(np.polyfit(*y[:70].T, 1), y[:, 0].mean())
    print(f"second mean: EM {mipy.models.fit_gaussian(y).mean[1]:.7f}, closed form {closed:.7f}")


def fill_by_pca(numbers, quick):
    heading("The rank, and PCA with missing values")
    fit = mipy.models.fit_pca(numbers)
    criteria = [fit.criterion]
    if not quick:
        criteria.append(mipy.models.fit_pca(numbers, criterion="cv", seed=1).criterion)
    print(pd.concat(criteria, axis=1).round(1))
    print(fit)
    print(fit.completed.head().round(1))
    return fit


def impute_and_pool(table, rank, m):
    """Impute three ways, and regress ozone on the weather."""
    numbers = table[[OUTCOME, *PREDICTORS]]
    ways = {
        "bootstrap EM": (table, "gaussian_em", {}),
        "MIPCA": (numbers, "pca", {"rank": rank}),
        "chained equations": (table, "chained", {}),
    }
    imputations = {}
    for name, (data, method, options) in ways.items():
        heading(f"Multiple imputation by {name}, m={m}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RepairWarning)
            mi = imputations[name] = mipy.impute(data, method, m=m, seed=1, **options)
        print(mi.log)
        imputed = pd.concat([completed.T12[table.T12.isna()] for completed in mi])
        for label, cells in (("observed", table.T12), ("imputed", imputed)):
            print(f"T12 {label}: mean {cells.mean():.1f}, sd {cells.std():.1f}")
        pooled = mi.fit(FORMULA).pool()
        print(pooled.table[["estimate", "std_error", "df", "p_value", "fmi"]].round(3))
    return imputations


def overimpute(mi, quick):
    heading("Overimputation, after bootstrap EM")
    check = diagnostics.overimpute(mi, **({"rounds": 1, "m": 3} if quick else {}))
    print(check)
    return check


def draw(folder, numbers, imputations, check):
    """The lab's plots, in its order."""
    plots, normal, mipca = mipy.plots, imputations["bootstrap EM"], imputations["MIPCA"]
    drawn = {
        "missing": plots.missing(numbers),
        "patterns": plots.patterns(numbers),
        "matrix": plots.matrix(numbers, sort_by="T9"),
        "margins": plots.margins(numbers, "T9", OUTCOME),
        "correspondence": plots.correspondence(numbers),
        "correlation_circle": plots.correlation_circle(numbers),
        "densities": plots.densities(normal, "T12"),
        "overimputation": plots.overimputation(check, OUTCOME),
        "imputed_rows": plots.pca_map(mipca),
        "imputed_columns": plots.correlation_circle(mipca),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for number, (name, ax) in enumerate(drawn.items(), 1):
        ax.figure.savefig(folder / f"ozone_{number:02}_{name}.png", dpi=150)
    normal.report(folder / "ozone_report.html", FORMULA, overimpute=check)
    print(f"\nThe plots and the report are in {folder}")


def eliminate(imputations):
    for name, mi in imputations.items():
        heading(f"Backward elimination on the pooled p-values, after {name}")
        print(mi.fit(FORMULA).backward())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("path", nargs="?", help="the lab's ozoneNA.csv")
    parser.add_argument("--quick", action="store_true", help="3 imputations; needs no path")
    parser.add_argument("--plots", type=Path, metavar="FOLDER", help="save the plots here")
    arguments = parser.parse_args()
    if arguments.path:
        table = pd.read_csv(arguments.path, sep=None, engine="python", index_col=0)
        if absent := [name for name in [OUTCOME, *PREDICTORS] if name not in table]:
            parser.error(f"{arguments.path} is not the lab's table: it lacks {', '.join(absent)}")
    elif arguments.quick:
        print("No path was given, so these are simulated data.")
        table = simulated()
    else:
        parser.error("give the path of ozoneNA.csv, or --quick for simulated data")
    pd.set_option("display.width", 120, "display.max_columns", 20)

    numbers = table[[OUTCOME, *PREDICTORS]]
    describe_missingness(numbers)
    estimate_by_em(numbers)
    pca = fill_by_pca(numbers, arguments.quick)
    imputations = impute_and_pool(table, pca.rank, 3 if arguments.quick else 100)
    check = overimpute(imputations["bootstrap EM"], arguments.quick)
    eliminate({"MIPCA": imputations["MIPCA"]} if arguments.quick else imputations)
    if arguments.plots:
        draw(arguments.plots, numbers, imputations, check)


if __name__ == "__main__":
    main()
