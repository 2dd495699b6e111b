"""The posterior distribution of any target."""

from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

from ..errors import AccuracyError
from ..model.questions import Target
from ..numerics import Array
from ..quadrature.rows import roots
from .measure import Quadrature, Weighted
from .tail_masses import Tails

_PANEL, _DEGREE = 0.5, 10  # of the polynomials that stand in for a cut at each of many places


class CutDistribution:
    def __init__(self, quadrature: Quadrature, target: Target) -> None:
        self.scale, self._tails = target.axis, Tails(quadrature, target)
        self._sample = quadrature.sample(target)
        if len(self._sample) < 990:
            raise AccuracyError(
                f"{target.name} cannot be evaluated in floating point; change the unit of time"
            )
        finite = self._sample[np.isfinite(self._sample)]
        spread = float(np.diff(np.quantile(finite, [0.25, 0.75]))[0]) if len(finite) else 1.0
        self._centre = float(np.median(finite)) if len(finite) else 0.0
        self._spread = spread or float(np.ptp(finite)) or 1.0
        self._curves: dict[float, Chebyshev] = {}

    def _checked(self, place: float, upper: bool) -> float:
        passed = False
        while not passed:
            mass, passed = self._tails.mass(place, upper, 1.0)
        return min(mass, 1.0)

    def _is_upper(self, place: float) -> bool:
        return bool(np.searchsorted(self._sample, place) > len(self._sample) / 2)

    def _tail(self, place: float, upper: bool) -> float:
        if np.isinf(place):
            return float((place < 0) == upper)
        side = self._is_upper(place)
        return self._checked(place, side) if side == upper else 1 - self._checked(place, side)

    def _density(self, place: float) -> float:
        if np.isinf(place):
            return 0.0
        side, step = self._is_upper(place), 1e-4 * self._spread
        self._checked(place, side)
        low, high = (self._tails.mass(place + shift, side)[0] for shift in (-step, step))
        return abs(high - low) / (2 * step)

    def _score(self, w: float) -> float:
        place = self._centre + self._spread * np.sinh(w)
        side = self._is_upper(place)
        return float(special.ndtri(self._checked(place, side))) * (-1 if side else 1)

    def _interpolated(self, u: Array) -> tuple[Array, Array]:
        """The normal score and its slope where many places share a panel, and NaN elsewhere."""
        w = np.arcsinh((u - self._centre) / self._spread)
        panels = np.floor(w / _PANEL)
        scores, slopes = np.full(u.shape, np.nan), np.full(u.shape, np.nan)
        for panel, count in zip(
            *np.unique(panels[np.isfinite(panels)], return_counts=True), strict=True
        ):
            if panel not in self._curves and count > _DEGREE:
                ends = (panel * _PANEL, (panel + 1) * _PANEL)
                self._curves[panel] = Chebyshev.interpolate(
                    np.vectorize(self._score), _DEGREE, ends
                )
            curve, own = self._curves.get(panel), panels == panel
            if curve is not None and np.abs(curve.coef[-2:]).sum() < 1e-7:
                scores[own] = curve(w[own])
                slopes[own] = curve.deriv()(w[own]) / (self._spread * np.cosh(w[own]))
        return scores, slopes

    def tail(self, u: Array, upper: bool) -> Array:
        scores, _ = self._interpolated(u)
        tails, rest = np.array(special.ndtr(-scores if upper else scores)), np.isnan(scores)
        tails[rest] = [self._tail(place, upper) for place in u[rest]]
        return tails

    def density(self, u: Array) -> Array:
        scores, slopes = self._interpolated(u)
        densities, rest = (
            np.array(np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi) * slopes),
            np.isnan(scores),
        )
        densities[rest] = [*map(self._density, u[rest])]
        return densities

    def sketch(self, tails: Array, upper: Array) -> Array:
        ranks = np.where(upper, 1 - tails, tails) * len(self._sample)
        return np.asarray(self._sample[np.minimum(ranks.astype(int), len(self._sample) - 1)])

    def solve(self, tails: Array, upper: Array, checked: bool = True) -> Array:
        cases = zip(tails.flat, upper.flat, self.sketch(tails, upper).flat, strict=True)
        return np.reshape([self._solve(*case, checked) for case in cases], tails.shape)

    def _solve(self, tail: float, upper: bool, start: float, checked: bool) -> float:
        place, unit = start if np.isfinite(start) else self._centre, self._spread / 2
        checked = checked or tail > 1e-4
        if checked and np.isfinite(start) and tail > 1e-3:
            self._checked(place, upper)  # refines the grid before any root is sought on it
        while True:

            def excess(_: Array, y: Array, start: float = place, unit: float = unit) -> Array:
                mass = min(self._tails.mass(start + unit * y.item(), upper)[0], 1.0)
                score = np.maximum(special.ndtri(mass), -40) - special.ndtri(tail)
                return np.full((1, 1), -score if upper else score)

            place += unit * float(
                roots(excess, 1, 1e-8 * min(self._spread, self._size(place)) / unit)[0]
            )
            if np.isinf(place) or not checked:
                return place
            # In a long, thin tail, a small error in the mass moves the quantile a long way.
            step = 1e-3 * self._spread
            length = step * tail / max(abs(self._tails.mass(place + step, upper)[0] - tail), 1e-300)
            if self._tails.mass(place, upper, float(np.clip(length / self._size(place), 1, 1e3)))[
                1
            ]:
                return place
            unit = self._spread * 1e-3

    def _size(self, place: float) -> float:
        """The shift of position that changes the value by about itself."""
        return max(abs(place), self._spread) if self.scale.is_linear else 1.0


class WeightedDistribution:
    def __init__(self, measure: Weighted, target: Target) -> None:
        self.scale = target.axis
        self._positions, self._weights = measure.sorted(target)
        self._below = np.append(0.0, np.cumsum(self._weights))

    def tail(self, u: Array, upper: bool) -> Array:
        below = self._below[np.searchsorted(self._positions, u)] / self._below[-1]
        return np.asarray(1 - below if upper else below)

    @cached_property
    def _bandwidth(self) -> float:
        quartiles = self.solve(np.array([0.25, 0.25]), np.array([False, True]))
        return float(np.diff(quartiles)[0]) / 8

    def density(self, u: Array) -> Array:
        """By a kernel of the fourth order, whose bias is well below the sampling error."""

        def one(place: float) -> float:
            squares = np.minimum(((self._positions - place) / self._bandwidth) ** 2, 1e3)
            return float(self._weights @ ((3 - squares) * np.exp(-squares / 2)))

        sums = np.reshape([one(place) for place in u.flat], u.shape)
        return np.asarray(np.maximum(sums, 0.0) / (2 * np.sqrt(2 * np.pi) * self._bandwidth))

    def solve(self, tails: Array, upper: Array, checked: bool = True) -> Array:
        shares = np.where(upper, 1 - tails, tails) * self._below[-1]
        return np.asarray(
            self._positions[
                np.minimum(np.searchsorted(self._below[1:], shares), len(self._positions) - 1)
            ]
        )

    def sketch(self, tails: Array, upper: Array) -> Array:
        return self.solve(tails, upper)
