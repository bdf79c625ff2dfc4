"""Models of time series: state-space models and autoregressions."""

from typing import Any, ClassVar

from mipy.analysis.families.base import Statsmodels
from mipy.analysis.families.custom import Adapter


class Series(Statsmodels):
    classes: tuple[str, ...] = ("TimeSeriesModel",)
    allows_for_time = True


class VectorAutoregression(Series):
    classes = ("VAR",)
    by_row = True


class StateSpace(Series):
    classes: tuple[str, ...] = ("MLEModel",)
    names: ClassVar = {"sarimax": "statsmodels.tsa.statespace.sarimax:SARIMAX"}
    defaults: ClassVar = {"maxiter": 500}
    assumes_order = steps_over_gaps = from_matrices = True

    def model_keywords(self, model: Any) -> set[str]:
        return Adapter.model_keywords(self, model)

    def drops_intercept(self, options: dict[str, Any]) -> bool:
        # Differencing removes a constant; a trend, as ARIMA always has, brings its own.
        differenced = any(options.get(name, (0, 0))[1] for name in ("order", "seasonal_order"))
        return differenced or options.get("trend") is not None


class ARIMA(StateSpace):
    classes = ("ARIMA",)

    def drops_intercept(self, options: dict[str, Any]) -> bool:
        return True


ADAPTERS = [Series(), VectorAutoregression(), StateSpace(), ARIMA()]
