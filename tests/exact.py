"""Posterior moments in high precision, from the papers' alternating sums.

Every model and prior is written out here by hand, and nothing is imported from the product.
"""

from functools import cache

import mpmath as mp
import numpy as np

# Each component's exposure g(x), and whether exp(-theta g) is its cdf or its survival function.
_POWER = (lambda x, s: -mp.log(x), "cdf")
_EXPONENTIAL = (lambda x, s: x, "survival")
_RAYLEIGH = (lambda x, s: x**2, "survival")


def _weibull(shape):
    return (lambda x, s: x ** s[shape], "survival")


MIXTURES = {
    "power": (["theta"], [_POWER]),
    "power_mixture": (["alpha1", "alpha2", "p"], [_POWER] * 2),
    "inverted_weibull_mixture": (
        ["theta1", "theta2", "w"],
        [(lambda x, s: x ** -s["beta"], "cdf")] * 2,
    ),
    "inverse_rayleigh_mixture": (
        ["theta1", "theta2", "theta3", "p1", "p2"],
        [(lambda x, s: x**-2, "cdf")] * 3,
    ),
    "exponential_mixture": (["theta1", "theta2", "p"], [_EXPONENTIAL] * 2),
    "exponential": (["theta"], [_EXPONENTIAL]),
    "rayleigh": (["theta"], [_RAYLEIGH]),
    "weibull": (["theta"], [_weibull("beta")]),
    "rayleigh_mixture": (["theta1", "theta2", "p"], [_RAYLEIGH] * 2),
    "weibull_mixture": (["theta1", "theta2", "p"], [_weibull("beta1"), _weibull("beta2")]),
}


class InfiniteError(Exception):
    pass


def gamma_prior(prior, s, k):
    """The shape and rate of component `k`, which is "" in a model with one component."""
    return {
        "uniform": lambda: (1, 0),
        "jeffreys": lambda: (0, 0),
        "gamma": lambda: (s[f"a{k}"], s[f"b{k}"]),
        "double": lambda: (s["a"] - s["c"], s["b"]),
        "inverse_levy": lambda: (mp.mpf(1) / 2, s[f"b{k}"] / 2),
        "exponential": lambda: (1, s[f"w{k}"]),
    }[prior]()


def _gamma(x):
    """A common factor of the terms that cancel, so it needs no more digits than the answer."""
    with mp.workdps(120):
        return mp.gamma(x)


class Exact:
    """`moment(name, s, c)` is E[theta^s exp(-c theta)], for data with one censoring time."""

    def __init__(self, model, rows, prior, settings, digits):
        self.digits = digits
        with mp.workdps(digits):
            settings = {name: mp.mpf(value) for name, value in settings.items()}
            rows = [(mp.mpf(float(t)), int(cause), int(count)) for t, cause, count in rows]
            self.survivors = sum(count for _, cause, count in rows if cause == 0)
            self.end = next((t for t, cause, _ in rows if cause == 0), rows[0][0])
            build = self._failure_rate if model == "general_failure_rate" else self._mixture
            self._integral = cache(build(model, rows, prior, settings))

    def _mixture(self, model, rows, prior, settings):
        names, components = MIXTURES[model]
        size, m = len(components), self.survivors
        dirichlet = (
            [settings[name] for name in "abc"] if size == 3 and "c" in settings else [1] * size
        )
        counts = [sum(n for _, cause, n in rows if cause == k + 1) for k in range(size)]

        @cache
        def integrals(k, s, c):
            """Of theta^s exp(-c theta) times the kernel times S^j, for each j."""
            exposure, form = components[k]
            shape, rate = gamma_prior(prior, settings, k + 1 if size > 1 else "")
            shape += counts[k] + s
            rate += c + mp.fsum(n * exposure(t, settings) for t, cause, n in rows if cause == k + 1)
            step = exposure(self.end, settings)
            absorbed = m if size == 1 else 0
            lowest = (shape + absorbed, rate) if form == "cdf" else (shape, rate + absorbed * step)
            if min(lowest) <= 0:
                raise InfiniteError
            if shape <= 0:
                shape += mp.mpf(10) ** -70  # the poles of the terms cancel in their sum
            if form == "survival" and size == 1:
                return [_gamma(shape) * lowest[1] ** -shape]
            row = np.array([(rate + j * step) ** -shape for j in range(m + 1)]) * _gamma(shape)
            if form == "survival":
                return row
            differences = []
            for _ in range(m + 1):
                differences.append(row[0])
                row = row[:-1] - row[1:]
            return differences

        def integral(name, s, c):
            own = names.index(name)
            if size == 1:
                return integrals(0, s, c)[-1]
            alphas = [dirichlet[k] + counts[k] + (s if own == size + k else 0) for k in range(size)]
            if min(alphas) <= 0:
                raise InfiniteError
            total, sequences = mp.fsum(alphas) + m, []
            for k, alpha in enumerate(alphas):
                ways, sequence = _gamma(mp.mpf(alpha)), []
                for j, value in enumerate(integrals(k, *((s, c) if own == k else (0, 0)))):
                    tilt = mp.hyp1f1(alpha + j, total, -c, dps=120) if c and own == size + k else 1
                    sequence.append(ways * value * tilt)
                    ways *= (mp.mpf(alpha) + j) / (j + 1)
                sequences.append(sequence)
            first = sequences[0]
            for other in sequences[1:-1]:
                first = [mp.fdot(first[: j + 1], other[j::-1]) for j in range(m + 1)]
            return mp.fdot(first, sequences[-1][::-1]) / _gamma(total)

        return integral

    def _failure_rate(self, model, rows, prior, settings):
        theta, rho = settings["theta"], settings["rho"]
        first = mp.fsum(n * t for t, _, n in rows)
        second = mp.fsum(n * t**theta for t, _, n in rows) / theta
        symmetric = np.array([mp.mpf(1)])
        for x in (t ** (theta - 1) for t, cause, n in rows for _ in range(n * cause)):
            symmetric = np.append(symmetric, 0) + np.append(0, symmetric * x)
        r = len(symmetric) - 1

        @cache
        def gammas(rate, s):
            if s <= -1 or rate <= 0:
                raise InfiniteError
            values = [_gamma(s + 1) * rate ** -(s + 1)]
            for j in range(r):
                values.append(values[-1] * (s + 1 + j) / rate)
            return np.array(values)

        def integral(name, s, c):
            total = 0
            for p, q, weight in (
                (1, 1, 1 + rho),
                (2, 2, 4 * rho),
                (1, 2, -2 * rho),
                (2, 1, -2 * rho),
            ):
                a = gammas(first + p * settings["lambda1"] + c * (name == "a"), s * (name == "a"))
                b = gammas(second + q * settings["lambda2"] + c * (name == "b"), s * (name == "b"))
                total += weight * mp.fdot(symmetric * b, a[::-1])
            return total

        return integral

    def moment(self, name, s=0, c=0):
        with mp.workdps(self.digits):
            zero = mp.mpf(0)
            return self._integral(name, mp.mpf(s), mp.mpf(c)) / self._integral(name, zero, zero)

    def estimate(self, name, loss, c=None):
        """The textbook rule and risk of each loss."""
        with mp.workdps(self.digits):
            h = mp.mpf(10) ** -15

            def e(s):
                return self.moment(name, s)

            def log_mean():
                return (e(h) - e(-h)) / (2 * h)

            def log_laplace():
                return mp.log(self.moment(name, 0, c))

            value, risk = {
                "squared": lambda: (e(1), e(2) - e(1) ** 2),
                "quadratic": lambda: (e(-1) / e(-2), 1 - e(-1) ** 2 / e(-2)),
                "weighted": lambda: (1 / e(-1), e(1) - 1 / e(-1)),
                "precautionary": lambda: (mp.sqrt(e(2)), 2 * (mp.sqrt(e(2)) - e(1))),
                "degroot": lambda: (e(2) / e(1), 1 - e(1) ** 2 / e(2)),
                "k": lambda: (mp.sqrt(e(1) / e(-1)), 2 * (mp.sqrt(e(1) * e(-1)) - 1)),
                "entropy": lambda: (1 / e(-1), mp.log(e(-1)) + log_mean()),
                "general_entropy": lambda: (
                    e(-c) ** (-1 / mp.mpf(c)),
                    mp.log(e(-c)) + c * log_mean(),
                ),
                "linex": lambda: (-log_laplace() / c, log_laplace() + c * e(1)),
                "squared_log": lambda: (
                    mp.exp(log_mean()),
                    (e(h) - 2 + e(-h)) / h**2 - log_mean() ** 2,
                ),
            }[loss]()
            return float(value), float(risk)
