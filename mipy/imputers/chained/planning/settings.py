"""The options of chained equations, which ``Chained`` describes."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from mipy.errors import OptionError, check_count
from mipy.table import ALL_KINDS


@dataclass(frozen=True, kw_only=True)
class Settings:
    methods: Any = None
    iterations: int | None = None
    predictors: Mapping[Any, Any] | str | None = None
    derived: Mapping[Any, Callable[[Any], Any]] | None = None
    visit_order: Sequence[Hashable] | str = "left_to_right"
    delta: Mapping[Any, float] | None = None
    cluster: Hashable = None
    analysis: str | None = None
    unit_vectors: Sequence[Sequence[Hashable]] = ()
    kinds: ClassVar[frozenset[str]] = ALL_KINDS

    def __post_init__(self) -> None:
        if self.iterations is not None:
            check_count("iterations", self.iterations)
        for option, allowed, example in [
            ("predictors", Mapping if self.predictors != "auto" else str, "{'y': ['x', 'z']}"),
            ("derived", Mapping, "{'bmi': lambda d: d['weight'] / d['height'] ** 2}"),
            ("delta", Mapping, "{'y': -0.5}"),
            ("cluster", Hashable, "'school'"),
            ("analysis", str, "'y ~ x + cos(a) + sin(a)'"),
            ("unit_vectors", list | tuple, "[('east', 'north', 'up')]"),
        ]:
            value = getattr(self, option)
            if value is not None and not isinstance(value, allowed):  # type: ignore[arg-type]
                raise OptionError(f"Write {option} like {option}={example}; got {value!r}.")

    @property
    def clustered(self) -> bool:
        """Whether the rows are modelled in clusters."""
        return self.cluster is not None and self.cluster is not False

    @property
    def label_columns(self) -> list[Hashable]:
        """The columns that only name groups of rows, and are not to be modelled."""
        return [self.cluster] if self.clustered else []

    @property
    def computed_columns(self) -> list[Hashable]:
        """The columns that can be filled without any observed value."""
        return list(self.derived or ())
