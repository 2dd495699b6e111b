"""Randomised quasi-Monte Carlo with importance weights, for more dimensions than a grid takes.

The proposal is a mixture of Student laws, refitted to its own weighted points as in population
Monte Carlo. One law about the mode would miss a long ridge, and show no sign of it.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..errors import AccuracyError
from ..numerics import Array, log_sum
from .nested import LogDensity

REPLICATES = 8  # independent scramblings, whose scatter gives the error
_POWER, _TRIAL_POWER, _TRIALS = 13, 12, 6
_DEGREES = 5.0
_LEAST_EFFECTIVE = 1000
_MOST_LAWS = 12  # that the last trials keep


class _Proposal(NamedTuple):
    shares: Array
    centres: Array
    roots: Array

    def draw(self, seed: int, power: int) -> Array:
        """Of shape (points, axes)."""
        from scipy.stats import qmc  # slow to import

        size = self.centres.shape[1]
        uniform = qmc.Sobol(size + 2, seed=seed).random_base2(power).clip(1e-15, 1 - 1e-15)
        laws = np.searchsorted(np.cumsum(self.shares)[:-1], uniform[:, 0])
        radius = np.sqrt(_DEGREES / 2 / special.gammaincinv(_DEGREES / 2, uniform[:, -1:]))
        z = special.ndtri(uniform[:, 1:-1]) * radius
        return np.asarray(self.centres[laws] + (self.roots[laws] @ z[..., None])[..., 0])

    def whitened(self, points: Array) -> Array:
        """Of shape (laws, points, axes)."""
        inverses = np.linalg.inv(self.roots).swapaxes(1, 2)
        return np.asarray((points - self.centres[:, None]) @ inverses)

    def log_terms(self, whitened: Array) -> Array:
        size = self.centres.shape[1]
        constant = special.gammaln((_DEGREES + size) / 2) - special.gammaln(_DEGREES / 2)
        constant -= size / 2 * np.log(_DEGREES * np.pi)
        own = constant + np.log(self.shares) - np.linalg.slogdet(self.roots)[1]
        squares = np.einsum("lpa,lpa->lp", whitened, whitened)
        return np.asarray(own[:, None] - (_DEGREES + size) / 2 * np.log1p(squares / _DEGREES))

    def refitted(self, points: Array, log_weights: Array, most: int) -> "_Proposal":
        """A law moves only as far as its points can vouch for, and a light one keeps a say."""
        z, size = self.whitened(points), points.shape[1]
        weights = special.softmax(self.log_terms(z), axis=0) * special.softmax(log_weights)
        masses = weights.sum(axis=1)
        weights = weights / np.maximum(masses, 1e-300)[:, None]
        effective = 1 / np.maximum(np.square(weights).sum(axis=1), 1 / len(points))
        trust = (0.85 * effective / (effective + 3 * size) * (masses > 1e-200))[:, None]
        shifts = (weights[:, None] @ z)[:, 0] * trust
        z = z - shifts[:, None]
        scatter = (z * weights[..., None]).swapaxes(1, 2) @ z
        scatter = trust[..., None] * scatter + (1 - trust[..., None]) * np.eye(size)
        kept = np.argsort(-masses, kind="stable")[: min(most, int((masses > 1e-7).sum()))]
        shares = masses[kept] ** 0.6
        return _Proposal(
            shares / shares.sum(),
            (self.centres + (self.roots @ shifts[..., None])[..., 0])[kept],
            (self.roots @ np.linalg.cholesky(scatter))[kept],
        )


def weighted_points(log_density: LogDensity, centres: Array, frames: Array) -> tuple[Array, Array]:
    """Coordinates of shape (axes, replicates, points), and log weights that sum to the integral.

    The first of `centres` is the mode, and the others are places where more mass may lie.
    """

    def drawn(seed: int, power: int) -> tuple[Array, Array]:
        points = proposal.draw(seed, power)
        logs = log_density(list(points.T)) - log_sum(
            proposal.log_terms(proposal.whitened(points)), axis=0
        )
        return points, np.where(logs < np.inf, logs, -np.inf)

    shares = np.append(1 + len(centres) / 3, np.ones(len(centres) - 1))
    proposal = _Proposal(shares / shares.sum(), centres, 1.2 * frames)
    for seed in range(_TRIALS):
        most = _MOST_LAWS if seed >= _TRIALS // 2 else len(centres)
        proposal = proposal.refitted(*drawn(seed, _TRIAL_POWER), most)
    runs = [drawn(_TRIALS + seed, _POWER) for seed in range(REPLICATES)]
    points, logs = np.stack([run[0].T for run in runs], axis=1), np.array([run[1] for run in runs])
    if not 1 / np.square(special.softmax(logs)).sum() > _LEAST_EFFECTIVE:
        raise AccuracyError(
            f"the posterior of these {len(points)} parameters is too irregular for quasi-Monte "
            "Carlo; use a more informative prior, or fix a parameter"
        )
    return points, logs - np.log(logs.size)
