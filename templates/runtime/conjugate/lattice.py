"""A trapezoid rule in several dimensions, on only the lattice points that carry weight.

The points are found by flooding outwards from the modes. Summing them with alternating signs
along any set of axes gives the error of a rule twice as coarse, whose square bounds ours.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import AccuracyError
from ..numerics import Array, log_sum

LogDensity = Callable[[Array], Array]  # of points in columns
_DEPTH = 34.0
_TOLERANCE = 1e-7
_BITS = 20
_CHARACTERS = np.array(list(itertools.product((0, 1), repeat=3)))[1:]


@dataclass(frozen=True)
class Axes:
    """Index i stands for centre + width * sinh(i * step). Each field is a column."""

    centre: Array
    width: Array
    step: Array

    def points(self, index: Array) -> Array:
        points: Array = self.centre + self.width * np.sinh(index * self.step)
        return points

    def index(self, points: Array) -> Array:
        index: Array = np.arcsinh((points - self.centre) / self.width) / self.step
        return index

    def log_volumes(self, index: Array) -> Array:
        volumes: Array = np.log(self.width * self.step * np.cosh(index * self.step))
        return volumes

    def along(self, axis: int) -> "Axes":
        return Axes(self.centre[axis], self.width[axis], self.step[axis])


@dataclass(frozen=True)
class Lattice:
    axes: Axes
    index: Array
    log_weights: Array  # normalised
    log_total: float

    @cached_property
    def points(self) -> Array:
        return self.axes.points(self.index)

    @cached_property
    def _parities(self) -> Array:
        parities: Array = np.array([4, 2, 1]) @ (self.index & 1)
        return parities

    def errors(self, weights: Array) -> tuple[Array, float]:
        """The alternating sums of these weights, and their sum on the rim of the lattice."""
        by_parity = np.bincount(self._parities, weights, 8)
        signs = (-1.0) ** (_CHARACTERS @ np.vstack([np.zeros(3), _CHARACTERS]).T)
        rim = self.log_weights < self.log_weights.max() - _DEPTH
        return np.abs(signs @ by_parity), float(np.abs(weights[rim]).sum())


def find_modes(log_density: LogDensity, starts: list[Array]) -> list[Array]:
    """Local maxima that carry weight, highest first."""
    from scipy import optimize  # slow to import, and needed nowhere else at start-up

    def loss(point: Array) -> float:
        return float(np.nan_to_num(-log_density(point[:, None])[0], nan=1e300, posinf=1e300))

    found = []
    for start in starts:
        simplex = start + np.vstack([np.zeros(3), 0.3 * np.eye(3)])
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-4, "maxfev": 3000}
        found.append(optimize.minimize(loss, start, method="Nelder-Mead", options=options))  # type: ignore[call-overload]
    found.sort(key=lambda result: result.fun)
    return [result.x for result in found if result.fun < found[0].fun + _DEPTH]


def first_axes(log_density: LogDensity, modes: list[Array]) -> Axes:
    """Steps from the curvature along each axis; even spacing as far as the modes lie apart."""
    shift, mode = 1e-3 * np.eye(3), modes[0][:, None]
    signs = itertools.product((1, -1), repeat=2)
    corners = (
        a
        * b
        * log_density((mode[..., None] + a * shift[:, None] + b * shift[..., None]).reshape(3, 9))
        for a, b in signs
    )
    curvature = -sum(corners, np.zeros(9)).reshape(3, 3) / 4e-6
    conditional = np.maximum(np.diag(curvature), 2.0) ** -0.5
    marginal = np.sqrt(np.abs(np.diag(np.linalg.pinv(curvature))))
    apart = np.abs(np.array(modes) - modes[0]).max(axis=0)
    width = np.maximum(6 * np.clip(marginal, conditional, 1.0), apart)
    return Axes(mode, width[:, None], (0.45 * conditional / width)[:, None])


def fit(log_density: LogDensity, modes: list[Array], axes: Axes, budget: int) -> Lattice:
    """Refine the steps until the error check passes, within a budget of points."""
    while True:
        lattice = _flood(log_density, modes, axes, budget)
        errors, _ = lattice.errors(np.exp(lattice.log_weights))
        if errors.max() <= _TOLERANCE:
            return lattice
        # The logarithm of the error is about inversely proportional to the step.
        needed = np.clip(np.log(errors) / np.log(_TOLERANCE / 10), 0.6, 0.9)
        shrink = np.where(_CHARACTERS * (errors > _TOLERANCE)[:, None], needed[:, None], 1.0)
        axes = Axes(axes.centre, axes.width, axes.step * shrink.min(axis=0)[:, None])


def _flood(log_density: LogDensity, modes: list[Array], axes: Axes, budget: int) -> Lattice:
    places = 1 << (_BITS * np.arange(3))
    origin, moves = 1 << (_BITS - 1), np.concatenate([places, -places])
    seeds = np.rint(axes.index(np.array(modes).T)).astype(np.int64)
    wave = np.unique(places @ (seeds + origin))
    seen, indices, logs, peak = wave, [], [], -np.inf
    while len(wave):
        if len(seen) > budget:
            raise AccuracyError(
                "with several censoring times this posterior is too irregular to integrate to "
                "1e-8: the data barely separate the components' weights from their rates. Use a "
                "more informative prior, or a model with one component"
            )
        index = (wave // places[:, None]) % (1 << _BITS) - origin
        values = log_density(axes.points(index)) + axes.log_volumes(index).sum(axis=0)
        values = np.where(np.isnan(values), -np.inf, values)
        peak = max(peak, values.max())
        indices.append(index)
        logs.append(values)
        near = np.sort((moves[:, None] + wave[values > peak - _DEPTH]).ravel())
        near = near[np.diff(near, prepend=-1) > 0]
        place = np.searchsorted(seen, near)
        fresh = seen[np.minimum(place, len(seen) - 1)] != near
        wave, seen = near[fresh], np.insert(seen, place[fresh], near[fresh])
    log_weights = np.concatenate(logs)
    log_total = float(log_sum(log_weights))
    if not np.isfinite(log_total):
        raise AccuracyError("the integrand is beyond the range of floating point")
    return Lattice(axes, np.concatenate(indices, axis=1), log_weights - log_total, log_total)
