"""The lie of a density: its modes, and its ridges far out."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from ..errors import AccuracyError
from ..numerics import Array
from ..quadrature.existence import Ridges
from ..quadrature.nested import LogDensity
from ..quadrature.peaks import Peaks, climb, conditional_widths
from .density import Density

_NEGLIGIBLE = 30.0  # a mode whose log mass is this far below the best is left out
_APART = 6.0  # in widths: nearer modes share a grid
_STARTS_PER_AXIS = 10


class Survey:
    def __init__(self, density: Density, typical_time: float, swaps: Sequence[Array] = ()) -> None:
        """Each of `swaps` is a matrix that takes a mode to where a relabelling would put it."""
        self.density, self._swaps = density, swaps
        self._is_linear = np.array([axis.is_linear for axis in density.space.axes.values()])
        start = self._start(typical_time)
        frame = np.diag(np.where(self._is_linear, np.maximum(np.abs(start) / 10, 0.3), 0.3))
        found = self._climbed(start[None], frame[None])
        # With no mode to stand on, the ridges are followed from where a tether holds the climb.
        self.has_mode = bool(found.settled[0] and self._is_sane(found.points)[0])
        self.has_mode = self.has_mode and self._is_smooth(found.points[0], found.frames[0])
        for slack in () if self.has_mode else (10, 1, 0.1):
            found = self._tethered(start, frame, slack)
            if np.abs(found.points[0] - start)[self.density.multipliers].max(initial=0) < 8:
                break
        if not np.isfinite(found.heights[0]):
            raise AccuracyError(
                "the likelihood is not a positive number in floating point at any parameters that "
                "were tried; check the times against the support, or change the unit of time"
            )
        self.peak, self.frame = found.points[0], found.frames[0]

    def heights(self, points: Array) -> Array:
        return self.density.heights(points)

    def noise(self, points: Array) -> Array:
        """Logarithms far from the mode are large, and a large multiplier makes them larger."""
        offsets = points - self.peak
        size = 10 + (
            np.abs(offsets) / np.where(self._is_linear, np.maximum(self._widths, 1), 1)
        ).max(axis=-1)
        own = offsets[..., self.density.multipliers]
        own = np.abs(own) if self.density.is_truncated else np.where(own < -400, np.inf, own)
        noise: Array = 1e-15 * self.density.units * size * np.exp(own.max(axis=-1, initial=0.0))
        return noise

    @property
    def _widths(self) -> Array:
        widths: Array = np.linalg.norm(self.frame, axis=1)
        return widths

    def _is_sane(self, points: Array) -> Array:
        is_near = (np.abs(points) < np.where(self._is_linear, 1e290, 1e6)).all(axis=-1)
        return np.asarray(is_near & (points[..., self.density.multipliers] < 600).all(axis=-1))

    def _is_smooth(self, peak: Array, frame: Array) -> bool:
        """Rounding makes false modes on a ridge that is level or rises for ever.

        They are rough, or stand at a cliff, or are so much longer than wide that floating point
        cannot keep to the crest.
        """
        heights = self.density.heights(peak + np.linspace(-2, 2, 81)[:, None, None] * frame.T)
        rises = np.diff(np.nan_to_num(heights, nan=-1e300, neginf=-1e300), axis=0)
        before, after = rises[:-1], rises[1:]
        dents = ((before < -0.5) & (after > 0.5)).sum()
        steps = np.abs(np.stack([before, after]))
        cliffs = (steps.min(axis=0) < 0.01) & (steps.max(axis=0) > 10) & (heights[1:-1] > -1e300)
        is_false = dents > 1 or cliffs[:, np.abs(frame).max(axis=0) < 0.3].any()
        slimness = conditional_widths(frame[None])[0] / np.linalg.norm(frame, axis=1)
        return bool(not is_false and slimness.min() > 1e-10)

    def _tethered(self, start: Array, frame: Array, slack: float) -> Peaks:
        pull = np.linalg.inv(slack * frame)

        def heights(_: Array, x: Array) -> Array:
            return np.asarray(self.heights(x) - np.square((x - start) @ pull).sum(axis=-1) / 2)

        return climb(heights, start[None, None], frame[None])

    def _climbed(self, starts: Array, frames: Array) -> Peaks:
        return climb(lambda _, x: self.density.heights(x), starts[:, None], frames, 300, 0.005)

    def _start(self, time: float) -> Array:
        """The best of the values that the unit of time suggests, one coordinate after another."""
        logs = np.append(np.log(abs(time)) * np.array([1, -1, 2, -2, 4, -4]), [0, 1, -1, 3, -3])
        point = np.zeros(len(self._is_linear))
        for axis in [*range(len(point))][::-1] * 2:
            options = np.append(logs, time) if self._is_linear[axis] else logs
            trials = np.tile(point, (len(options) + 1, 1))
            trials[1:, axis] = options
            point = trials[
                np.nan_to_num(self.density.heights(trials), nan=-np.inf, posinf=-np.inf).argmax()
            ]
        return point

    @cached_property
    def ridges(self) -> Ridges:
        return Ridges(self, self.peak, self.frame, self._is_linear)

    @cached_property
    def modes(self) -> Peaks:
        """Those with weight that lie well apart, the heaviest first."""
        size, rng = len(self.peak), np.random.default_rng(0)
        count = _STARTS_PER_AXIS * size if self.density.cost < 2000 else 2 * size
        z = rng.standard_normal((count, size))
        near = z @ self.frame.T * np.resize([4.0, 12.0], count)[:, None]
        far = (
            z
            * np.where(self._is_linear, np.maximum(self._widths, 1.0), 1.0)
            * np.resize([1.5, 4.0], count)[:, None]
        )
        starts = [
            self.peak[None],
            self.peak + np.where(np.arange(count)[:, None] % 4 < 2, near, far),
        ]
        starts += [(swap @ self.peak)[None] for swap in self._swaps]
        if "ridges" in vars(self):
            starts.append(self.ridges.bumps())
        points = np.vstack(starts)
        found = climb(
            lambda _, x: self.density.heights(x),
            points[:, None],
            np.tile(self.frame, (len(points), 1, 1)),
            40,
            0.02,
        )
        is_mode = found.settled & self._is_sane(found.points) & (self.noise(found.points) < 1e-3)
        masses = np.where(is_mode, found.log_masses, -np.inf)
        kept: list[int] = []
        for new in np.argsort(-np.where(is_mode, found.heights, -np.inf), kind="stable"):
            if masses[new] > masses.max() - _NEGLIGIBLE and all(
                self._are_apart(found, old, new) for old in kept
            ):
                kept.append(int(new))
        if not kept:
            raise AccuracyError(
                "the posterior has no mode that could be found; use a more informative prior"
            )
        return Peaks(*(part[kept] for part in found))

    def _are_apart(self, found: Peaks, old: int, new: int) -> bool:
        gap = found.points[new] - found.points[old]
        distance = max(np.linalg.norm(np.linalg.solve(found.frames[k], gap)) for k in (old, new))
        if distance < _APART:
            return False
        between = self.density.heights(found.points[old] + np.linspace(0, 1, 17)[:, None] * gap)
        if between.min() > found.heights[new] - 0.5:
            return False
        # A point that has only stalled on a curved ridge climbs on when it is given time.
        again = self._climbed(found.points[new][None], found.frames[new][None])
        return bool(
            np.linalg.norm(np.linalg.solve(found.frames[new], again.points[0] - found.points[new]))
            < 1
        )

    def share_of(self, mode: int) -> LogDensity:
        """The density times a smooth weight that is 1 near this mode, and 0 near the others."""
        modes = self.modes
        if len(modes.points) == 1:
            return self.density
        inverses = np.linalg.inv(modes.frames)

        def log_density(coordinates: Sequence[Array]) -> Array:
            offsets = (
                np.stack(np.broadcast_arrays(*coordinates), axis=-1)[..., None, :] - modes.points
            )
            squares = np.square(np.einsum("kij,...kj->...ki", inverses, offsets)).sum(axis=-1)
            shares = special.log_softmax(modes.heights - 12 * np.log1p(squares / 24), axis=-1)
            return np.asarray(self.density(coordinates) + shares[..., mode])

        return log_density
