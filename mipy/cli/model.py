"""From the flags of ``fit`` and ``report`` to the arguments of ``mi.fit``."""

from collections.abc import Iterable, Mapping
from typing import Any

from mipy.cli import options
from mipy.errors import OptionError, unknown

_NOT_OPTIONS = {"self", "record", "formula", "eval_env"}


def arguments(
    flags: Mapping[str, Any], option: Iterable[str] | None, reserved: Iterable[str]
) -> dict[str, Any]:
    """The flags that were given, and each ``--option`` unless it is theirs or ``reserved``."""
    given = {name: value for name, value in flags.items() if value is not None}
    if "family" in given or "link" in given:
        given.setdefault("model", "glm")
    settings = options.settings(option)
    if clashes := sorted(settings.keys() & {*given, *reserved, *_NOT_OPTIONS}):
        raise OptionError(
            f"--option cannot set {', '.join(clashes)} here: the command's own arguments do."
        )
    return given | settings


def covariance(
    robust: str | None, cluster: str | None, hac: int | None, index: Any
) -> dict[str, Any]:
    """The covariance that ``--robust``, ``--cluster`` or ``--hac`` asks for."""
    from mipy.table.times import time_level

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
    times = time_level(index)
    several = times is not None and not times.is_unique
    return {"cov_type": "hac-groupsum" if several else "HAC", "cov_kwds": {"maxlags": hac}}
