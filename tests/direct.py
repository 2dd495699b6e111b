"""Posterior expectations by brute force: the unexpanded likelihood, summed on a grid.

Every density is written out here by hand, and nothing is imported from the product.
"""

import numpy as np
from exact import MIXTURES, gamma_prior
from scipy import special


def _weibull(k):
    return (lambda x, t: t * k * x ** (k - 1) * np.exp(-t * x**k), lambda x, t: np.exp(-t * x**k))


def _inverted(k):
    return (
        lambda x, t: t * k * x ** (-k - 1) * np.exp(-t / x**k),
        lambda x, t: -np.expm1(-t / x**k),
    )


_POWER = (lambda x, t: t * x ** (t - 1), lambda x, t: -np.expm1(t * np.log(x)))
_LAWS = {
    "power": lambda s: [_POWER],
    "power_mixture": lambda s: [_POWER] * 2,
    "inverted_weibull_mixture": lambda s: [_inverted(s["beta"])] * 2,
    "inverse_rayleigh_mixture": lambda s: [_inverted(2)] * 3,
    "exponential": lambda s: [_weibull(1)],
    "exponential_mixture": lambda s: [_weibull(1)] * 2,
    "rayleigh": lambda s: [_weibull(2)],
    "rayleigh_mixture": lambda s: [_weibull(2)] * 2,
    "weibull": lambda s: [_weibull(s["beta"])],
    "weibull_mixture": lambda s: [_weibull(s["beta1"]), _weibull(s["beta2"])],
}


class Direct:
    """The grid is in log theta and in the weights' logits, over the range `reach` of each."""

    def __init__(self, model, rows, prior, settings, nodes=(64, 56), reach=((-9, 5), (-8, 8))):
        self.model, self.settings = model, settings
        names = MIXTURES.get(model, (["a", "b"],))[0]
        size = 2 if model == "general_failure_rate" else len(_LAWS[model](settings))
        axes = [np.linspace(*reach[k >= size], nodes[k >= size]) for k in range(len(names))]
        grid = np.ix_(*axes)
        self.rates, self.weights, rest = [np.exp(u) for u in grid[:size]], [], 1.0
        volume = np.prod([u[1] - u[0] for u in axes])
        for u in grid[size:]:
            self.weights.append(rest * special.expit(u))
            rest = rest * special.expit(-u)
            volume = volume * self.weights[-1] * special.expit(-u)
        self.weights.append(rest)
        self.values = dict(zip(names, self.rates + self.weights, strict=False))
        with np.errstate(divide="ignore"):
            logs = np.log(volume * self._prior(prior)) + sum(grid[:size])
            for time, cause, count in rows:
                logs = logs + count * np.log(
                    self.density(time, cause) if cause else self.survival(time)
                )
        self.log_total = special.logsumexp(logs)
        self.mass = np.exp(logs - self.log_total)

    def _prior(self, prior):
        s = self.settings
        if prior == "fgm":
            first, second = (np.exp(-s[f"lambda{k}"] * t) for k, t in enumerate(self.rates, 1))
            copula = 1 + s["rho"] * (2 * first - 1) * (2 * second - 1)
            return s["lambda1"] * s["lambda2"] * first * second * copula
        density = 1.0
        for k, theta in enumerate(self.rates, 1):
            shape, rate = map(float, gamma_prior(prior, s, k if len(self.rates) > 1 else ""))
            density = density * theta ** (shape - 1) * np.exp(-rate * theta)
            density = density * (rate**shape / special.gamma(shape) if rate else 1)
        if len(self.rates) == 3 and "c" in s:
            for name, weight in zip("abc", self.weights, strict=True):
                density = density * weight ** (s[name] - 1)
        return density

    def density(self, x, cause=None):
        if self.model == "general_failure_rate":
            return (
                self.rates[0] + self.rates[1] * x ** (self.settings["theta"] - 1)
            ) * self.survival(x)
        parts = zip(_LAWS[self.model](self.settings), self.rates, self.weights, strict=True)
        return sum(w * law[0](x, t) for k, (law, t, w) in enumerate(parts, 1) if cause in (None, k))

    def survival(self, x):
        if self.model == "general_failure_rate":
            theta = self.settings["theta"]
            return np.exp(-self.rates[0] * x - self.rates[1] * x**theta / theta)
        parts = zip(_LAWS[self.model](self.settings), self.rates, self.weights, strict=True)
        return sum(w * law[1](x, t) for law, t, w in parts)

    def mean(self, values):
        return float(np.sum(self.mass * np.where(self.mass > 1e-200, values, 0)))


def sample(components, copies=2, survivors=5):
    """Small data that suit every catalogue model, with rates near 1."""
    times = [(0.35, 0.5, 0.62, 0.75), (0.42, 0.55, 0.78), (0.45, 0.6, 0.66, 0.7)]
    rows = [(time, k + 1, copies) for k in range(components) for time in times[k]]
    return [*rows, (0.8, 0, survivors)]


SETTINGS = {
    "a": 2.3,
    "b": 1.4,
    "c": 1.2,
    "a1": 1.7,
    "a2": 2.6,
    "a3": 1.9,
    "b1": 1.1,
    "b2": 0.8,
    "b3": 1.3,
    "w1": 0.9,
    "w2": 1.2,
    "w3": 0.7,
    "beta": 1.5,
    "beta1": 1.3,
    "beta2": 0.8,
    "theta": 2.5,
    "lambda1": 0.7,
    "lambda2": 0.4,
    "rho": -0.9,
}
