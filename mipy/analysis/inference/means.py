"""Marginal means, and their comparison in pairs."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

from mipy.analysis.estimates import scales
from mipy.analysis.families import adapter_of
from mipy.analysis.fitting.run import Run
from mipy.analysis.inference import designs
from mipy.analysis.inference.grid import Grid, reference_grid
from mipy.analysis.pooling import multiplicity
from mipy.analysis.pooling.coefficients import LINEAR, tabulate
from mipy.analysis.pooling.matching import stack_run
from mipy.analysis.pooling.stack import Stack
from mipy.errors import FitError, OptionError, check_choice, check_share, listing
from mipy.table.formulas import terms
from mipy.table.formulas.syntax import factor_trees, names_in


@dataclass(frozen=True, eq=False, repr=False)
class MarginalMeans:
    """A model's means for each level, adjusted for its other terms. See ``Fits.marginal_means``.

    Attributes
    ----------
    table
        A row for each mean: estimate, std_error, df, conf_low, conf_high and fmi.
    notes
        How the other variables were dealt with.
    alpha
        One minus the level of the intervals.
    """

    table: pd.DataFrame
    notes: tuple[str, ...]
    alpha: float
    _stack: Stack
    _weights: np.ndarray
    _by: list[Hashable]

    def pairwise(
        self,
        adjust: Literal["tukey", "holm", "bonferroni", "none"] = "tukey",
        *,
        alpha: float | None = None,
    ) -> pd.DataFrame:
        """The difference of each pair of means, within each group of ``by``.

        Parameters
        ----------
        adjust
            How p-values and limits allow for the number of pairs in a group. Holm's method has no
            limits of its own, and takes Bonferroni's.
        alpha
            One minus the level of the limits; by default that of the means.

        Returns
        -------
        DataFrame
            A row for each pair, such as "A - B", with the columns of ``Pooled.table`` on the scale
            of the link. A log or logit link adds the ratio, with ``ratio_low`` and ``ratio_high``.

        Raises
        ------
        FitError
            If a group has only one mean.
        OptionError
            For an unknown ``adjust``, or an ``alpha`` outside (0, 1).
        """
        alpha = self.alpha if alpha is None else alpha
        labels = self.table.index.to_frame(index=False)
        own = labels.drop(columns=self._by)
        names = [" ".join(map(str, row)) for row in own.itertuples(index=False)]
        count = len(own.drop_duplicates())
        if count < 2:
            raise FitError("There is one mean, and so no pair. Give at= two values or more.")
        first, second = map(np.array, zip(*combinations(range(count), 2), strict=True))
        pairs = pd.Index([f"{names[a]} - {names[b]}" for a, b in zip(first, second, strict=True)])
        tables = {}
        for start in range(0, len(labels), count):
            weights = self._weights[start + first] - self._weights[start + second]
            table = tabulate(self._stack.combine(weights), pairs.rename("contrast"), alpha)
            key = tuple(labels[name].iloc[start] for name in self._by)
            tables[key] = multiplicity.adjusted(table, count, adjust, alpha)
        table = pd.concat(tables, names=self._by) if self._by else tables[()]
        if ratio := self._stack.details.ratio:
            columns = {ratio: "estimate", "ratio_low": "conf_low", "ratio_high": "conf_high"}
            with np.errstate(over="ignore"):
                table = table.assign(**{new: np.exp(table[old]) for new, old in columns.items()})
        return table

    def __repr__(self) -> str:
        return "\n".join([self.table.to_string(float_format="{:.4g}".format), *self.notes])


def marginal_means(
    fits: Run,
    variables: Hashable | Sequence[Hashable],
    by: Hashable | Sequence[Hashable] = None,
    at: Mapping[Hashable, Any] | None = None,
    weights: str = "equal",
    scale: str = "response",
    alpha: float = 0.05,
    df_complete: float | None = None,
) -> MarginalMeans:
    """See ``Fits.marginal_means``."""
    check_choice("scale", scale, ("response", "link"))
    check_share("alpha", alpha)
    compared, within = _listed(variables), _listed(by)
    if not compared or len({*compared, *within}) < len(compared + within):
        raise OptionError("Name at least one variable, and none twice, as in marginal_means('g').")
    if not isinstance(at, Mapping | None):
        raise OptionError(f"at must be a dict such as {{'age': 50}}; got {at!r}.")
    stack, model = stack_run(fits, df_complete), designs.model_of(fits, 0, lengths=False)
    if (link := adapter_of(model).link(model)) is None:
        raise FitError(
            f"{stack.details.model} has no single mean. Use predict() or marginal_effects()."
        )
    grid = reference_grid(fits, model, within + compared, at or {}, weights, stack.details.periods)
    columns = [terms.unmarked(name) for name in model.data.model_spec.column_names]
    rows = designs.by_equation(stack.names, columns, grid.design)
    identity = type(link).__name__.lower() == "identity"
    back = LINEAR if scale == "link" else scales.Transformed(link.inverse, link.inverse_deriv)
    table = tabulate(stack.combine(rows), grid.index, alpha, back)
    table = table[["estimate", "std_error", "df", "conf_low", "conf_high", "fmi"]]
    notes = _notes(grid, weights, model, compared, None if identity else scale)
    return MarginalMeans(table, (*notes, *stack.remarks), alpha, stack, rows, within)


def _listed(names: Any) -> list[Hashable]:
    return [] if names is None else list(names) if isinstance(names, list | tuple) else [names]


def _notes(
    grid: Grid, weights: str, model: Any, compared: list[Hashable], scale: str | None
) -> list[str]:
    notes = []
    if grid.averaged:
        notes.append(f"Averaged over {listing(grid.averaged)}, with {weights} weights.")
    if grid.held:
        shown = {n: f"{v:.4g}" if isinstance(v, float) else v for n, v in grid.held.items()}
        notes.append(f"Held at {', '.join(f'{name} = {v}' for name, v in shown.items())}.")
    for term in model.data.model_spec.terms:
        read = {name for factor in term.factors for name in names_in(factor_trees(factor.code)[0])}
        if read & set(compared) and (
            others := [n for n in (*grid.averaged, *grid.held) if n in read]
        ):
            notes.append(f"The differences depend on {listing(others)}; by= shows how.")
    if scale is not None:
        back = ", and carried back" if scale == "response" else ""
        notes.append(f"Averaged and pooled on the scale of the link{back}.")
    if any(np.any(getattr(model, key, None)) for key in ("offset", "exposure")):
        notes.append("For an offset of 0, which is an exposure of 1.")
    if type(model).__name__ == "PHReg":
        notes.append("These are hazards relative to a row with every term at zero.")
    return list(dict.fromkeys(notes))
