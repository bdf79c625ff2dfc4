"""One analysis, fitted to every data set."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from mipy._types import Workers
from mipy.analysis.estimates.estimate import Estimate
from mipy.analysis.fitting.analyses import Formula, Function
from mipy.analysis.fitting.catching import caught_warnings
from mipy.analysis.fitting.running import attempt, by_message, dispatch, reason, report_failures
from mipy.errors import FitError, FitWarning, warn


@dataclass(frozen=True, eq=False)
class Run:
    """An analysis and, by imputation, its estimates or the reason why there are none."""

    analysis: Formula | Function
    estimates: Mapping[int, Estimate]
    failures: Mapping[int, str]
    workers: Workers
    on_failure: str
    #: What the analysis has that the imputation lacked.
    omissions: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, analysis: Formula | Function, workers: Workers, on_failure: str, *, again: bool = False
    ) -> "Run":
        """Make every fit, and report what went wrong; ``again`` for a variant of an earlier run."""
        m = analysis.record.m
        outcomes = dispatch(partial(attempt, analysis.estimate), range(m), workers)
        estimates = {n: each for n, each in enumerate(outcomes) if isinstance(each, Estimate)}
        errors = {n: each for n, each in enumerate(outcomes) if isinstance(each, Exception)}
        report_failures(errors, m, on_failure)
        failures = {number: reason(error) for number, error in errors.items()}
        omissions = analysis.omissions(*next(iter(estimates.items())))
        run = cls(analysis, estimates, failures, workers, on_failure, omissions)
        if omissions and not again:
            warn(" ".join(omissions), FitWarning)
        if run.problems:
            warn(" ".join(by_message(run.problems, m)), FitWarning)
        return run

    @property
    def problems(self) -> dict[int, tuple[str, ...]]:
        """By imputation: failures, fits that did not converge, and statsmodels' warnings."""
        found = {number: fit.details.problems for number, fit in self.estimates.items()}
        found |= {n: (f"the fit failed and is left out ({e})",) for n, e in self.failures.items()}
        return {number: found[number] for number in sorted(found) if found[number]}

    def result(self, position: int) -> Any:
        """The full result of one of the fits that succeeded, made again."""
        imputation = list(self.estimates)[position]
        # These warnings were reported when the fit was first made.
        with caught_warnings():
            return self.analysis.result(imputation)

    def changed(self, formula: str | None = None, **options: Any) -> "Run":
        """The fits of another formula in the same variables, or with other options."""
        if not isinstance(self.analysis, Formula):
            raise FitError(
                "This needs fits of a formula, and these are of a function. Give mi.fit a formula."
            )
        analysis = self.analysis.changed(formula, **options)
        return Run.of(analysis, self.workers, self.on_failure, again=True)
