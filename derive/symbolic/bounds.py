"""The range of an expression over its symbols' domains, by interval arithmetic."""

from collections.abc import Callable, Mapping

import numpy as np
import sympy as sp

Range = tuple[float, float]
ANY: Range = (-np.inf, np.inf)
_RANGES: dict[str, Range] = {
    **dict.fromkeys(("Phi", "gammainc", "gammaincc", "betainc"), (0.0, 1.0)),
    **dict.fromkeys(("sin", "cos"), (-1.0, 1.0)),
    **dict.fromkeys(("softplus", "Abs"), (0.0, np.inf)),
    **dict.fromkeys(
        ("log_rise", "log_ndtr", "log_gammainc", "log_gammaincc", "log_betainc"), (-np.inf, 0.0)
    ),
}
_RISING: dict[str, Callable[[float], float]] = {
    "exp": np.exp,
    "expm1": np.expm1,
    "atan": np.arctan,
    "log": lambda z: np.log(max(z, 0.0)),
}


def bounds(expression: sp.Expr, known: Mapping[sp.Expr, Range]) -> Range:
    """Never too narrow, and often too wide."""
    if expression in known:
        return known[expression]
    if expression.is_Add and -expression in known:
        low, high = known[-expression]
        return -high, -low
    if expression.is_number:
        return (float(expression),) * 2 if expression.is_extended_real else ANY
    parts, name = [bounds(part, known) for part in expression.args], expression.func.__name__
    with np.errstate(all="ignore"):
        if expression.is_Add:
            return sum(low for low, _ in parts), sum(high for _, high in parts)
        if expression.is_Mul:
            product: Range = (1.0, 1.0)
            for part in parts:
                product = _times(product, part)
            return product
        if expression.is_Pow and parts[0][0] >= 0:
            low, high = _times(parts[1], (np.log(parts[0][0]), np.log(parts[0][1])))
            return np.exp(low), np.exp(high)
        if (
            expression.is_Pow
            and expression.exp.is_Integer
            and (expression.exp.is_even or parts[0][1] <= 0)
        ):
            return (0.0, np.inf) if expression.exp.is_even else (-np.inf, 0.0)
        if name in _RISING:
            return _RISING[name](parts[0][0]), _RISING[name](parts[0][1])
    if name in ("gamma", "beta") and all(low >= 0 for low, _ in parts):
        return 0.0, np.inf
    return _RANGES.get(name, ANY)


def _times(first: Range, second: Range) -> Range:
    corners = [a * b if a and b else 0.0 for a in first for b in second]
    return min(corners), max(corners)
