"""Numbers to as many digits as they deserve."""

import math
from collections.abc import Sequence

from derive.generated._runtime.toolkit import error_of

_DIGITS = 3


def counted(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"


def percent(share: float) -> str:
    return f"{100 * share:.10g} %"


def written(value: float | None, digits: int = _DIGITS) -> str:
    """With the error of a sampled number beside it."""
    if value is None:
        return ""
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    text, error = _significant(value, digits), error_of(value)
    return f"{text} +- {_significant(error, 1)}" if error else text


def _significant(value: float, digits: int) -> str:
    if isinstance(value, int) or not value or not math.isfinite(value):
        return f"{value:.15g}"
    rounded = float(f"{value:.{digits}g}")
    if not 1e-4 <= abs(rounded) < 1e9:
        return f"{value:.{digits - 1}e}"
    return f"{rounded:.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def together(values: Sequence[float | None]) -> list[str]:
    """An estimate and its limits: three digits, and more until each gap between them has two."""
    finite = [value for value in values if value is not None and math.isfinite(value)]

    def digits(value: float) -> int:
        # A chance near 1 is read by its distance from 1.
        others = [*finite, 1.0] if max(finite) <= 1 else finite
        gap = min((abs(value - other) for other in others if other != value), default=math.inf)
        if not value or gap == math.inf:
            return _DIGITS
        needed = math.floor(math.log10(abs(value))) - math.floor(math.log10(gap)) + 2
        return min(max(needed, _DIGITS), 10)

    return [written(value, digits(value) if value in finite else _DIGITS) for value in values]
