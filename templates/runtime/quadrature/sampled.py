"""Randomised quasi-Monte Carlo with importance weights, for more dimensions than a grid takes."""

import numpy as np
from scipy import special

from ..errors import AccuracyError
from ..numerics import Array
from .nested import LogDensity

REPLICATES = 8  # independent scramblings, whose scatter gives the error
_POWER, _TRIAL_POWER, _TRIALS = 13, 12, 5
_DEGREES = 5.0  # of the Student proposal
_LEAST_EFFECTIVE = 1000


def weighted_points(log_density: LogDensity, peak: Array, frame: Array) -> tuple[Array, Array]:
    """Coordinates of shape (axes, replicates, points), and log weights that sum to the integral."""
    from scipy.stats import qmc  # slow to import

    size = len(peak)

    def drawn(centre: Array, root: Array, seed: int, power: int) -> tuple[Array, Array]:
        uniform = qmc.Sobol(size + 1, seed=seed).random_base2(power).T.clip(1e-15, 1 - 1e-15)
        radius = np.sqrt(_DEGREES / 2 / special.gammaincinv(_DEGREES / 2, uniform[-1]))
        z = special.ndtri(uniform[:-1]) * radius
        points = centre[:, None] + root @ z
        log_proposal = (
            special.gammaln((_DEGREES + size) / 2)
            - special.gammaln(_DEGREES / 2)
            - size / 2 * np.log(_DEGREES * np.pi)
            - np.linalg.slogdet(root)[1]
            - (_DEGREES + size) / 2 * np.log1p((z**2).sum(axis=0) / _DEGREES)
        )
        logs = log_density(list(points)) - log_proposal
        return points, np.where(np.isnan(logs), -np.inf, logs)

    centre, root = peak, 1.2 * frame
    for seed in range(_TRIALS):
        points, logs = drawn(centre, root, seed, _TRIAL_POWER)
        weights = special.softmax(logs)
        centre = points @ weights
        whitened = np.linalg.solve(root, points - centre[:, None])
        root = root @ np.linalg.cholesky(
            0.85 * (whitened * weights) @ whitened.T + 0.15 * np.eye(size)
        )
    runs = [drawn(centre, root, _TRIALS + seed, _POWER) for seed in range(REPLICATES)]
    points, logs = np.stack([run[0] for run in runs], axis=1), np.array([run[1] for run in runs])
    if not 1 / np.square(special.softmax(logs)).sum() > _LEAST_EFFECTIVE:
        raise AccuracyError(
            f"the posterior of these {size} parameters is too irregular for quasi-Monte Carlo; use "
            "a more informative prior, or fix a parameter"
        )
    return points, logs - np.log(logs.size)
