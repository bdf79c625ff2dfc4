"""Finding a model class by name, and sending each option to the model or to its ``fit``."""

import inspect
import pkgutil
from collections.abc import Mapping
from typing import Any

from mipy.errors import OptionError, check_count, unknown

_ELSEWHERE = {
    "ordered": "statsmodels.miscmodels.ordinal_model:OrderedModel",
    "sarimax": "statsmodels.tsa.statespace.sarimax:SARIMAX",
    "projected_normal": "mipy.models.projected_normal:ProjectedNormalRegression",
}
_FAMILIES = (
    "Gaussian",
    "Binomial",
    "Poisson",
    "Gamma",
    "InverseGaussian",
    "NegativeBinomial",
    "Tweedie",
)
_LINKS = (
    "Identity",
    "Log",
    "Logit",
    "Probit",
    "CLogLog",
    "LogLog",
    "Cauchy",
    "InversePower",
    "InverseSquared",
    "Sqrt",
)
_STRUCTURES = ("Independence", "Exchangeable", "Autoregressive", "Unstructured", "Nested")
_COVARIANCE = {"cov_type", "cov_kwds", "use_t"}
_OPTIMISER = {
    "maxiter",
    "tol",
    "gtol",
    "ftol",
    "xtol",
    "pgtol",
    "atol",
    "rtol",
    "method",
    "start_params",
}
_NOT_OPTIONS = {"self", "endog", "exog", "formula", "data"}
#: The models that have no ``cov_type``, and ignore it or worse, with what they offer in its place.
_OWN_COVARIANCE = {
    "QuantReg": "its default, vcov='robust', allows for unequal variances",
    "RLM": "it takes cov='H1', 'H2' or 'H3'",
    "MixedLM": "model='gee' gives errors that are robust within groups",
    "PHReg": "groups= gives clustered errors",
}


def is_a(thing: Any, *classes: str) -> bool:
    """Whether an object or class descends from a statsmodels class of one of these names."""
    lineage = (thing if isinstance(thing, type) else type(thing)).__mro__
    return any(c.__name__ in classes and c.__module__.startswith("statsmodels.") for c in lineage)


def resolve(model: Any) -> Any:
    """The class meant by a name, a class or a function of ``statsmodels.formula.api``."""
    if isinstance(model, str):
        import statsmodels.formula.api as smf

        name = model.lower()
        if name in _ELSEWHERE:
            return pkgutil.resolve_name(_ELSEWHERE[name])
        if name not in smf.__all__:
            raise unknown("model", model, [*smf.__all__, *_ELSEWHERE])
        model = getattr(smf, name)
    model = getattr(model, "__self__", model)
    if not isinstance(model, type) or not hasattr(model, "from_formula"):
        raise OptionError(
            f"model must be a name such as 'ols', or a class with from_formula; got {model!r}. "
            "For anything else, give mi.fit a function from a DataFrame to a fitted result."
        )
    return model


def route(model: type, options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split options into the constructor's and ``fit``'s. statsmodels would swallow a typo."""
    options = _with_objects(model, dict(options))
    _check_covariance(model, options)
    makers = [vars(parent)["__init__"] for parent in model.__mro__ if "__init__" in vars(parent)]
    if is_a(model, "Model"):
        makers = [model.__init__] if not is_a(model, "MLEModel") else makers  # type: ignore[misc]
    for_model = _keywords(model.from_formula, *makers)  # type: ignore[attr-defined]
    if is_a(model, "_ConditionalModel"):
        for_model.add("groups")
    for_fit = _keywords(model.fit)  # type: ignore[attr-defined]
    ours = model.__module__.startswith("statsmodels.")
    if is_a(model, "Model") and _takes_any(model.fit) and not is_a(model, "QuantReg", "WLS", "GLS"):  # type: ignore[attr-defined]
        for_fit |= _OPTIMISER | {"disp"} | (set() if is_a(model, *_OWN_COVARIANCE) else _COVARIANCE)
    building, fitting = {}, _defaults(model, for_fit)
    for name, value in options.items():
        if name in for_fit and name not in for_model:
            fitting[name] = value
        elif name in for_model or (not ours and _takes_any(model.from_formula)):  # type: ignore[attr-defined]
            building[name] = value
        else:
            raise unknown(f"{model.__name__} option", name, sorted(for_model | for_fit))
    return building, fitting


def link_of(model: Any) -> Any:
    """The link from the mean to the linear predictor; None if the model has no single one."""
    from statsmodels.genmod.families import links

    if is_a(model, "GLM") and not is_a(model, "GLMGam"):
        return model.family.link
    for link, classes in (
        (links.Logit, ["Logit"]),
        (links.Probit, ["Probit"]),
        (
            links.Log,
            ["Poisson", "NegativeBinomial", "NegativeBinomialP", "GeneralizedPoisson", "PHReg"],
        ),
        (links.Identity, ["RegressionModel", "RLM", "MixedLM"]),
    ):
        if is_a(model, *classes):
            return link()
    return None


def _keywords(*functions: Any) -> set[str]:
    found = [p for function in functions for p in inspect.signature(function).parameters.values()]
    return {
        p.name for p in found if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    } - _NOT_OPTIONS


def _takes_any(function: Any) -> bool:
    return any(p.kind is p.VAR_KEYWORD for p in inspect.signature(function).parameters.values())


def _defaults(model: type, accepted: set[str]) -> dict[str, Any]:
    """Silence, and enough iterations where statsmodels' own defaults stop short."""
    defaults: dict[str, Any] = {"disp": 0} if "disp" in accepted and is_a(model, "Model") else {}
    if is_a(model, "OrderedModel"):
        defaults |= {"method": "bfgs", "maxiter": 1000}
    elif is_a(model, "NegativeBinomial", "NegativeBinomialP", "MLEModel") and "maxiter" in accepted:
        defaults["maxiter"] = 500
    elif is_a(model, "QuantReg"):
        defaults["max_iter"] = 5000
    return defaults


def _by_name(what: str, name: str, module: Any, known: tuple[str, ...]) -> Any:
    spelled = {choice.lower(): choice for choice in known}
    key = name.lower().replace("_", "").replace("-", "")
    if key not in spelled:
        raise unknown(what, name, spelled)
    return getattr(module, spelled[key])


def _with_objects(model: type, options: dict[str, Any]) -> dict[str, Any]:
    """Turn the names of families, links and working correlations into statsmodels' objects."""
    if not is_a(model, "GLM"):
        return options
    from statsmodels.genmod import cov_struct, families

    family, link = options.get("family"), options.pop("link", None)
    if isinstance(link, str):
        link = _by_name("link", link, families.links, _LINKS)()
    if isinstance(family, str) or (family is None and link is not None):
        family = _by_name("family", family or "gaussian", families, _FAMILIES)
    if isinstance(family, type):
        try:
            options["family"] = family() if link is None else family(link)
        except (TypeError, ValueError) as error:
            raise OptionError(
                f"That link does not suit the {family.__name__} family. {error}"
            ) from error
    elif link is not None:
        raise OptionError("link goes with a family's name, as in family='gamma', link='log'.")
    if isinstance(structure := options.get("cov_struct"), str):
        chosen = _by_name("cov_struct", structure, cov_struct, _STRUCTURES)
        options["cov_struct"] = chosen(grid=True) if is_a(chosen, "Autoregressive") else chosen()
    return options


def _check_covariance(model: type, options: dict[str, Any]) -> None:
    kind, keywords = str(options.get("cov_type", "")).lower(), options.get("cov_kwds") or {}
    if not isinstance(keywords, Mapping):
        raise OptionError(f"cov_kwds must be a dict such as {{'maxlags': 24}}; got {keywords!r}.")
    if keywords and kind in ("", "nonrobust"):
        raise OptionError("cov_kwds does nothing without a cov_type, such as 'HAC' or 'cluster'.")
    if kind.startswith("cluster") and "groups" not in keywords:
        raise OptionError("Clustered errors need cov_kwds={'groups': 'the column of clusters'}.")
    if kind.startswith("hac") and "maxlags" not in keywords:
        raise OptionError("HAC errors need a number of lags, as in cov_kwds={'maxlags': 24}.")
    lags = keywords.get("maxlags")
    if lags is not None:
        check_count("maxlags", lags, least=0)
    if kind == "cluster" and is_a(model, "PHReg"):
        del options["cov_type"]
        options["groups"] = options.pop("cov_kwds")["groups"]
        return
    for name, offer in _OWN_COVARIANCE.items():
        if kind and is_a(model, name):
            raise OptionError(
                f"{name} has no cov_type={options['cov_type']!r}; {offer}. For other dependence "
                "between rows, use bootstrap_then_impute with cluster= or block=."
            )
