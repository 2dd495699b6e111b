"""The kernel of one rate z: z**(shape - 1) exp(-rate z) times factors (1 - exp(-span z))**count.

Without such rising factors it is the gamma kernel. With them it stays log-concave in log z, so a
rule about its mode integrates it, and tangents bound it for exact sampling.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from ..numerics import Array, Value, chunks, log_gamma_draws, log_rise
from ..quadrature.line import Rule, integrate

_NONE = np.zeros(0)


@dataclass(frozen=True)
class Kernel:
    """An array of kernels. `counts` has one more axis, along the `spans` that all share."""

    shape: Value = 0.0
    rate: Value = 0.0
    spans: Array = field(default_factory=lambda: _NONE)
    counts: Array = field(default_factory=lambda: _NONE)

    def rise(self, span: float, count: Value = 1.0) -> "Kernel":
        """Times (1 - exp(-span z))**count."""
        return self * Kernel(spans=np.array([span]), counts=np.asarray(count, float)[..., None])

    def __mul__(self, other: "Kernel") -> "Kernel":
        """Times a factor, whose `shape` is the power of z."""
        shape, rate = self.shape + other.shape, self.rate + other.rate
        if not len(self.spans) or not len(other.spans):
            source = self if len(self.spans) else other
            return Kernel(shape, rate, source.spans, source.counts)
        spans, place = np.unique(np.concatenate([self.spans, other.spans]), return_inverse=True)
        rows = np.broadcast_shapes(self.counts.shape[:-1], other.counts.shape[:-1])
        counts = np.zeros((*rows, len(spans)))
        for own, where in zip((self, other), np.split(place, [len(self.spans)]), strict=True):
            np.add.at(counts, (..., where), own.counts)  # type: ignore[arg-type, unused-ignore]
        return Kernel(shape, rate, spans, counts)

    @property
    def power_at_zero(self) -> Value:
        return self.shape + self.counts.sum(axis=-1)

    def spread(self, layout: tuple[int, ...]) -> "Kernel":
        """Broadcast to `layout`, then laid out as one row for each kernel."""
        zeros = np.zeros(layout)
        counts = (self.counts + zeros[..., None]).reshape(zeros.size, len(self.spans))
        return Kernel((self.shape + zeros).ravel(), (self.rate + zeros).ravel(), self.spans, counts)

    def __getitem__(self, rows: slice | Array) -> "Kernel":
        return Kernel(self.shape[rows], self.rate[rows], self.spans, self.counts[rows])

    def log_density(self, u: Array) -> Array:
        """Of u = log z, not normalised. The last axis of `u` holds each row's nodes."""
        shape, rate = np.asarray(self.shape)[..., None], np.asarray(self.rate)[..., None]
        total: Array = shape * u - np.exp(np.log(rate) + u)
        if len(self.spans) <= 4:
            for column, span in enumerate(self.spans):
                total = total + self.counts[..., column, None] * log_rise(u + np.log(span))
            return total
        for part in chunks(len(self.spans), total.size):
            rises = log_rise(u[..., None] + np.log(self.spans[part]))
            total = total + (rises @ self.counts[..., part, None])[..., 0]
        return total

    def _slopes(self, z: Array) -> tuple[Array, Array]:
        """The derivative of `log_density` at log z, and minus its second derivative."""
        x = np.minimum(np.maximum(z[..., None] * self.spans, 1e-8), 600.0)
        share = x / np.expm1(x)
        decay = self.rate * z
        slope = self.shape - decay + (self.counts * share).sum(axis=-1)
        return slope, decay + (self.counts * share * (x + share - 1)).sum(axis=-1)

    def peak(self) -> tuple[Array, Array]:
        """The mode of log z, and the width there, for a kernel laid out in rows."""
        if not len(self.spans):
            return np.log(self.shape / self.rate), self.shape**-0.5
        # The slope is convex in z, so Newton's method climbs to the mode from these lower bounds.
        z = self.power_at_zero / (self.rate + self.counts @ self.spans / 2)
        z = np.fmax(z, (self.shape + np.minimum(self.counts, 0).sum(axis=-1)) / self.rate)
        for _ in range(200):
            slope, curvature = self._slopes(z)
            step = slope / curvature
            z = z * np.maximum(1 + step, 0.5)
            if ((slope * step < 0.05) & (step < 0.3)).all():
                break
        return np.log(z), curvature**-0.5

    def rule(self, level: int = 0) -> Rule:
        mode, width = self.peak()
        return integrate(self.log_density, mode[:, None], np.minimum(width, 0.6)[:, None], level)

    def log_integral(self) -> Value:
        if not len(self.spans):
            return special.gammaln(self.shape) - self.shape * np.log(self.rate)
        layout = np.broadcast(self.shape, self.rate, self.counts[..., 0]).shape
        rows = self.spread(layout)
        totals = [rows[part].rule().log_total for part in chunks(len(rows.shape), 256)]
        return np.concatenate(totals).reshape(layout)

    def log_expectation(self, factor: "Kernel", log_integral: Value) -> Value:
        """log E[factor(z)], given this kernel's own `log_integral`."""
        if len(self.spans) or len(factor.spans):
            return (self * factor).log_integral() - log_integral
        rising = np.log(special.poch(self.shape, factor.shape))
        rising = rising - factor.shape * np.log(self.rate + factor.rate)
        ratio = factor.rate / self.rate
        huge = np.log(factor.rate) - np.log(self.rate)
        return rising - self.shape * np.where(ratio < 1e300, np.log1p(ratio), huge)

    def draw(self, rows: Array, rng: np.random.Generator) -> Array:
        """One exact draw of log z from each of the given rows."""
        if not len(self.spans):
            return np.asarray(log_gamma_draws(rng, self.shape[rows]) - np.log(self.rate[rows]))
        used, rows = np.unique(rows, return_inverse=True)
        return self[used]._draw_by_rejection(rows, rng)

    def _draw_by_rejection(self, rows: Array, rng: np.random.Generator) -> Array:
        """From under two tangents, one on each side of the mode."""
        mode, width = self.peak()
        touch = np.column_stack([mode - width, mode + np.minimum(width, np.log1p(width**2))])
        touch[:, 1] = np.where(width < 1, mode + width, touch[:, 1] + 0.4)
        up, down = (self._slopes(np.exp(side))[0] for side in touch.T)
        left, right = self.log_density(touch).T
        apex = touch[:, 0] + (right - left - down * (touch[:, 1] - touch[:, 0])) / (up - down)
        height = left + up * (apex - touch[:, 0])
        draws, waiting = np.empty(len(rows)), np.arange(len(rows))
        while len(waiting):
            now = waiting[: max(1000, (1 << 22) // len(self.spans))]
            row = rows[now]
            on_left = rng.random(len(row)) < down[row] / (down[row] - up[row])
            drop = rng.exponential(size=len(row))
            draws[now] = apex[row] - drop / np.where(on_left, up[row], down[row])
            excess = height[row] - drop - self[row].log_density(draws[now, None])[:, 0]
            rejected = now[~(rng.exponential(size=len(row)) > excess)]
            waiting = np.concatenate([rejected, waiting[len(now) :]])
        return draws
