"""The trapezoid rule on a sinh scale, refined until it passes its own error check.

For an analytic integrand with one scale, halving the step squares the error. So when the rule
agrees with its every other node to 1e-7, it is right to rounding error. A mixture can hide a
narrow member of small weight, which converges later, and so asks for a closer agreement.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..errors import AccuracyError
from ..numerics import Array, Function, Value

_WARP = 4.0  # nodes are evenly spaced for about this many scales, then spread exponentially
_STEP = 0.3
_NEGLIGIBLE = 1e-19
_MAX_NODES = 40_000


@dataclass(frozen=True)
class Rule:
    """Nodes, and logarithms of weights that include the integrand. Leading axes are rows."""

    nodes: Array
    log_weights: Array
    log_total: Value


@lru_cache(maxsize=256)
def grid(low: int, high: int, level: int) -> tuple[Array, Array]:
    step = _STEP / 2**level
    t = np.arange(low << level, (high << level) + 1) * (step / _WARP)
    return _WARP * np.sinh(t), np.log(step * np.cosh(t))


@lru_cache(maxsize=256)
def probes(size: int) -> Array:
    """The total, the alternating sum, and its first moment, lest that sum vanish by chance."""
    index = np.arange(size)
    signs = 1.0 - 2 * (index % 2)
    return np.column_stack([np.ones(size), signs, signs * (index - size / 2) / size])


def _examine(log_weights: Array, floor: float, tolerance: float) -> tuple[Value, bool, bool, bool]:
    """The log total; whether the nodes reach far enough left and right; and are fine enough."""
    peak = log_weights.max(axis=-1, keepdims=True)
    weights = np.exp(log_weights - peak)
    sums = weights @ probes(weights.shape[-1])
    aliased = np.abs(sums[..., 1]) + np.abs(sums[..., 2])
    return (
        np.log(sums[..., 0]) + peak[..., 0],
        bool((weights[..., 0] < floor).all()),
        bool((weights[..., -1] < floor).all()),
        bool((aliased < tolerance * sums[..., 0]).all()),
    )


def integrate(
    log_f: Function, centre: Value, scale: Value, level: int = 0, tolerance: float = 1e-7
) -> Rule:
    """Integrate exp(log_f) over the real line. `centre` and `scale` may be columns, one per row."""
    low, high = -30, 22
    log_scale = np.log(scale)
    while (high - low) << level <= _MAX_NODES and high - low < 2000:
        offsets, log_steps = grid(low, high, level)
        nodes = centre + scale * offsets
        log_weights = log_f(nodes) + log_steps + log_scale
        log_total, left, right, fine = _examine(log_weights, _NEGLIGIBLE, tolerance)
        if left and right and fine:
            return Rule(nodes, log_weights, log_total)
        if np.isnan(log_total).any():
            break
        low -= 0 if left else max(12, -low // 2)
        high += 0 if right else max(8, high // 2)
        level += left and right
    raise AccuracyError(
        "a numerical integral did not converge; the data, prior or loss constant are too extreme"
    )


def reweighted(rule: Rule, log_factor: Function, tolerance: float) -> Rule | None:
    """The same nodes for the integrand times a factor, if they still resolve it."""
    log_weights = rule.log_weights + log_factor(rule.nodes)
    log_total, *passed = _examine(log_weights, 1e3 * _NEGLIGIBLE, tolerance)
    return Rule(rule.nodes, log_weights, log_total) if all(passed) else None


def locate(log_f: Function, centre: float, scale: float) -> tuple[float, float]:
    """The highest peak of a function, however far it lies from `centre`, and its width."""
    nodes = centre + scale * np.sinh(np.linspace(-17, 17, 137))
    for _ in range(40):
        values = np.nan_to_num(log_f(nodes), nan=-np.inf, neginf=-np.inf)
        best = int(np.clip(values.argmax(), 1, len(nodes) - 2))
        if values[best] - min(values[best - 1], values[best + 1]) < 0.5:
            near = nodes[values > values[best] - 0.5]
            return float(nodes[best]), min(1.0, float(near.max() - near.min()) / 2)
        nodes = np.linspace(nodes[best - 1], nodes[best + 1], 9)
    raise AccuracyError("an integrand's peak was not found; the loss constant is too extreme")
