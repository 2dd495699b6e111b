"""Numbers that came from sampled points, and so carry a standard error."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..numerics import Array


class Approximate(float):
    """A float with its standard `error`, which it shows when it is printed."""

    error: float = 0.0

    def __repr__(self) -> str:
        return f"{self:.6g} +- {self.error:.1g}"


class ApproximateArray(np.ndarray[Any, Any]):
    """An array whose `error` has the same shape. What is computed from it is a plain array."""

    error: Array | None = None

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __repr__(self) -> str:
        plain = repr(self.view(np.ndarray))
        return (
            plain
            if self.error is None
            else f"{plain} +- {np.array2string(self.error, precision=1)}"
        )

    __str__ = __repr__


def error_of(value: Any) -> Any:
    """0 for an exact number."""
    error = getattr(value, "error", None)
    return 0.0 if error is None else error


def carrying(value: Any, error: Any) -> Any:
    if not np.any(error):
        return value
    marked: Any = np.asarray(value).view(ApproximateArray) if np.ndim(value) else Approximate(value)
    marked.error = np.asarray(error) if np.ndim(value) else float(error)
    return marked


def from_replicates(value: Any, replicates: Sequence[Any]) -> Any:
    """`value` is from all the points, and may be a number, an array or a tuple of them."""
    if isinstance(value, tuple):
        return tuple(
            from_replicates(part, own) for part, *own in zip(value, *replicates, strict=True)
        )
    offsets = np.where(np.equal(replicates, value), 0.0, np.subtract(replicates, value))
    unit = np.maximum(np.abs(offsets).max(axis=0), 1e-300)
    error = unit * np.std(offsets / unit, axis=0, ddof=1) / np.sqrt(len(replicates))
    return carrying(value, np.nan_to_num(error, nan=np.inf, posinf=np.inf))
