"""The moments of a series of results, in a form that merges across tasks without cancelling."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Summary(NamedTuple):
    """The third and fourth central moments are in units of the spread, so none overflows."""

    size: float = 0.0
    mean: float = np.nan
    spread: float = np.nan
    skewness: float = 0.0
    kurtosis: float = 0.0

    def mean_with_error(self) -> tuple[float, float]:
        return self.mean, self.spread / np.sqrt(self.size - 1)

    def variance_with_error(self) -> tuple[float, float]:
        variance, size = np.square(self.spread), np.float64(self.size)
        return variance * size / (size - 1), variance * np.sqrt(max(self.kurtosis - 1, 0) / size)

    def root_mean_square_with_error(self) -> tuple[float, float]:
        root = np.hypot(self.mean, self.spread)
        mean, spread = self.mean / root, self.spread / root
        scatter = spread**2 * (self.kurtosis - 1) + 4 * mean * (spread * self.skewness + mean)
        return root, self.spread / 2 * np.sqrt(max(scatter, 0) / np.float64(self.size - 1))


def summarised(values: NDArray[np.float64]) -> Summary:
    """NaN stands for a missing result."""
    kept = np.asarray(values, float)[~np.isnan(values)]
    zeros = np.zeros(len(kept))
    return _pooled(np.array([zeros + 1, kept, zeros, zeros, zeros]))


def merged(parts: Sequence[Sequence[float]]) -> Summary:
    return _pooled(np.array([part for part in parts if part[0]]).reshape(-1, 5).T)


def _pooled(parts: NDArray[np.float64]) -> Summary:
    sizes, means, spreads, third, fourth = parts
    if not len(sizes):
        return Summary()
    weights = sizes / sizes.sum()
    mean = float(means[0] + weights @ (means - means[0]))
    unit = max(np.abs(means - mean).max(), spreads.max())
    if unit == 0:
        return Summary(float(sizes.sum()), mean, 0.0)
    d, s = (means - mean) / unit, spreads / unit
    second = weights @ (s**2 + d**2)
    return Summary(
        float(sizes.sum()),
        mean,
        float(unit * np.sqrt(second)),
        float(weights @ (third * s**3 + 3 * d * s**2 + d**3) / second**1.5),
        float(
            weights @ (fourth * s**4 + 4 * d * third * s**3 + 6 * (d * s) ** 2 + d**4) / second**2
        ),
    )
