"""One view of a variable, in a netCDF file or an xarray Dataset, and its decoded values."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from mipy._types import Bools

#: What netCDF leaves in cells that were never written; bytes have no such value.
_UNWRITTEN = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
#: The attributes that xarray applies and moves to a variable's encoding.
_DECODING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")


@dataclass(frozen=True, eq=False)
class Variable:
    """A variable whose values stay on disk until they are asked for.

    Attributes
    ----------
    array
        Anything that can be sliced into a numpy array.
    packing
        The scale, offset and stored dtype, if xarray has unpacked the values already.
    check_size
        Called with the name and the number of values before they are loaded.
    """

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: Mapping[str, Any]
    array: Any
    packing: Mapping[str, Any] | None = None
    check_size: Callable[[str, int], None] | None = None

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each dimension, but for the one along which characters are strung."""
        strung = self.dtype == "S1" and self.packing is None
        return dict(zip(self.dims[:-1] if strung else self.dims, self.shape, strict=False))

    @property
    def long_dims(self) -> list[str]:
        """The dimensions that are not singletons."""
        return [dim for dim, size in self.sizes.items() if size != 1]

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.sizes.values())

    @property
    def stored_dtype(self) -> np.dtype:
        """The dtype in the file."""
        return np.dtype((self.packing or {}).get("dtype", self.dtype))

    @property
    def packed(self) -> bool:
        """Whether the file holds the values with a scale or an offset."""
        return bool({"scale_factor", "add_offset"} & {*self.attrs, *(self.packing or ())})

    def text(self, *attributes: str) -> str:
        """The first of some attributes that is there, as text."""
        return next((str(self.attrs[a]).strip() for a in attributes if a in self.attrs), "")

    def listed(self, *attributes: str) -> np.ndarray:
        """The numbers in the first of some attributes, even if they are written as text."""
        value: Any = next((self.attrs[a] for a in attributes if a in self.attrs), [])
        if isinstance(value, str | bytes):
            value = [float(n) for n in re.findall(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?", str(value))]
        found = np.atleast_1d(value)
        return found if found.dtype.kind in "fiu" else np.array([])

    def raw(self, picks: Mapping[str, Any] | None = None) -> np.ndarray:
        """The stored values, at some positions along the dimensions in ``picks``."""
        key = tuple((picks or {}).get(dim, slice(None)) for dim in self.dims)
        if self.check_size:
            sizes = (len(picks[d]) if picks and d in picks else n for d, n in self.sizes.items())
            self.check_size(self.name, math.prod(sizes))
        return np.asarray(self.array[key or ...])

    def strings(self, picks: Mapping[str, Any] | None = None, joined: bool = True) -> np.ndarray:
        """The values as trimmed text; characters are ``joined`` along their own dimension."""
        values = self.raw(picks)
        if joined and len(self.sizes) < len(self.dims):
            values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
        encoding = self.text("_Encoding") or "utf-8"
        texts = [_as_text(value, encoding) for value in values.ravel().tolist()]
        return np.array(texts, object).reshape(values.shape)

    def numbers(self, picks: Mapping[str, Any] | None = None) -> tuple[np.ndarray, Bools]:
        """Unpacked floats with NaN for fill values, and which lie outside the valid range."""
        stored = self.raw(picks)
        if (repacked := self._repacked(stored)) is not None:
            values, outside = repacked.numbers()
            gaps = np.isnan(stored)
            values[gaps] = np.nan
            return values, outside & ~gaps
        absent = np.zeros(stored.shape, bool)
        codes = [*self.listed("_FillValue"), *self.listed("missing_value")]
        if "_FillValue" not in self.attrs and stored.dtype.str[1:] in _UNWRITTEN:
            codes.append(_UNWRITTEN[stored.dtype.str[1:]])
        for code in codes:
            absent |= stored == _like(code, stored.dtype)
        if self._unsigned:
            stored = stored.astype(stored.dtype.str.replace("i", "u"))
        packed = "scale_factor" in self.attrs or "add_offset" in self.attrs
        short = stored.dtype.str[1:] == "f4" and not packed
        values = np.array(stored, np.float32 if short else float)
        values[absent] = np.nan
        if packed:
            values = _unpack(values, self.attrs)
        low, high = self._valid_range(values.dtype)
        return values, (values < low) | (values > high)

    def _repacked(self, values: np.ndarray) -> "Variable | None":
        """The integers that xarray has unpacked, so that a file and its Dataset decode alike.

        None if they were not integers, or if the values have been changed since.
        """
        packing, dtype = self.packing or {}, self.stored_dtype
        if dtype.kind not in "iu" or (values.dtype == dtype and not self.packed):
            return None
        moved = {key: packing[key] for key in _DECODING if packing.get(key) is not None}
        if not moved or values.dtype.kind not in "fiu":
            return None
        scale, offset = (
            float(np.ravel(packing.get(key, default))[0])
            for key, default in (("scale_factor", 1), ("add_offset", 0))
        )
        steps = np.nan_to_num((values.astype(float) - offset) / (scale or 1))
        whole = np.rint(steps)
        unsigned = str(packing.get("_Unsigned", "")).lower() == "true"
        limits = np.iinfo(dtype.str.replace("i", "u") if unsigned else dtype)
        slack = np.spacing(np.abs(np.nan_to_num(values)).astype(values.dtype)) / abs(scale or 1)
        off = np.abs(steps - whole) > np.minimum(4 * slack + 1e-6, 0.49)
        if off.any() or (whole < limits.min).any() or (whole > limits.max).any():
            return None
        stored = np.asarray(whole.astype(limits.dtype).astype(dtype))
        attrs = {**self.attrs, **moved}
        return replace(self, dtype=dtype, attrs=attrs, array=stored, packing=None, check_size=None)

    @property
    def _unsigned(self) -> bool:
        return self.text("_Unsigned").lower() == "true" and self.dtype.kind == "i"

    def _valid_range(self, dtype: np.dtype) -> tuple[Any, Any]:
        """The range in the values' own unit. CF states it packed; floats on integers are not."""
        stated = self.listed("valid_range")
        ends = [stated[:1], stated[1:2]]
        if len(stated) != 2:
            ends = [self.listed("valid_min")[:1], self.listed("valid_max")[:1]]
        packing = self.packing if self.packing and self.packed else self.attrs
        integers = np.dtype(packing.get("dtype", self.dtype)).kind in "iu"
        limits, turned = [], False
        for end, default in zip(ends, (-np.inf, np.inf), strict=True):
            if self._unsigned and end.dtype.kind == "i":
                end = end.astype(self.dtype.str.replace("i", "u"))
            limit = np.array(end[0] if len(end) else default, float)
            if len(end) and not (integers and end.dtype.kind == "f"):
                scale = _decimal(packing, "scale_factor", 1)
                # Half a step of slack keeps a value on the limit, however it was rounded.
                limit = _unpack(limit + (math.copysign(0.5, default) if integers else 0), packing)
                turned = scale < 0
            limits.append(limit)
        if turned:
            limits = [end if np.isfinite(end) else -end for end in reversed(limits)]
        if not limits[0] < limits[1] or (all(map(len, ends)) and ends[0] == ends[1]):
            return -np.inf, np.inf
        return _like(limits[0], dtype), _like(limits[1], dtype)


def _like(number: Any, dtype: np.dtype) -> Any:
    """A number rounded as a float of this dtype would be."""
    with np.errstate(over="ignore"):
        return np.asarray(number).astype(dtype) if dtype.kind == "f" else number


def _decimal(attrs: Mapping[str, Any], name: str, default: int) -> Decimal:
    # A 32-bit 0.001 means 0.001, and not 0.00100000005.
    return Decimal(str(np.ravel(attrs.get(name, default))[0]))


def _unpack(values: np.ndarray, attrs: Mapping[str, Any]) -> np.ndarray:
    scale, offset = _decimal(attrs, "scale_factor", 1), _decimal(attrs, "add_offset", 0)
    if scale and (1 / scale) % 1 == 0:
        return np.asarray(values / float(1 / scale) + float(offset))
    return np.asarray(values * float(scale) + float(offset))


def _as_text(value: Any, encoding: str) -> str:
    if isinstance(value, bytes):
        content = value.split(b"\0")[0]
        try:
            value = content.decode(encoding)
        except (UnicodeError, LookupError):
            value = content.decode("latin-1")  # which keeps any two names apart
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value).strip()
