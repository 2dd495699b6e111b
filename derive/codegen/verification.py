"""Checking a generated module against direct integration of the spec as it was written.

Nothing here uses the derivation: not the kernels, not the expansion, not the statistics.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy import optimize, special, stats

from derive.codegen.loader import estimators
from derive.generated._runtime.numerics import Array, quiet
from derive.spec.records import ComponentSpec
from derive.symbolic import probe
from derive.symbolic.model import Model

_COPIES = 12  # of each failure time: enough data for a posterior that is easy to integrate
_SURVIVORS = 7
_STEPS = (16, 11)  # to a unit in the integrals over time: the rule, and the cruder one
_LOOSEST = 0.05  # a tolerance above this would check nothing


@dataclass(frozen=True)
class Verification:
    """Posterior means and variances on a simulated sample, under one prior."""

    model: str
    prior: str
    difference: float  # the largest, relative to the posterior's own scale
    tolerance: float  # from the direct integration's own error

    @property
    def passed(self) -> bool:
        return self.difference <= self.tolerance


def verify(model: Model) -> Iterator[Verification]:
    spec, module = model.spec, estimators(model).module
    for prior in model.priors.values():
        point = next(probe.points({**spec.constants, **prior.hyperparameters, **spec.parameters}))
        point |= dict.fromkeys(model.space.free_weights, sp.Rational(1, len(model.components)))
        values = {symbol.name: float(value) for symbol, value in point.items()}
        times, causes = module.simulate(
            4000, 0, **{s.name: values[s.name] for s in (*spec.constants, *spec.parameters)}
        )
        failures = [
            np.quantile(times[causes == k], [0.15, 0.5, 0.8])
            for k in range(1, len(model.components) + 1)
        ]
        end = float(np.quantile(times, 0.7))
        rows = [(time, k, _COPIES) for k, own in enumerate(failures, 1) for time in own] + [
            (end, 0, _SURVIVORS)
        ]
        known = {symbol: point[symbol] for symbol in (*spec.constants, *prior.hyperparameters)}
        posterior = module.posterior(
            *zip(*rows, strict=True), prior=prior.name, **{s.name: values[s.name] for s in known}
        )
        # A scale's own moments may be infinite where those of its reciprocal, a rate, are not.
        signs = [
            int(sp.sign(model.space.powers.get(s, sp.S.One).subs(point))) for s in spec.parameters
        ]
        direct = _Direct(model, prior.density, known, failures, end, signs)
        first, second = direct.moments(
            np.log([values[s.name] if s in model.space.powers else 1.0 for s in spec.parameters])
            * signs
        )
        ours = np.array(
            [
                [*map(posterior.moment, posterior.parameters, order * np.array(signs))]
                for order in (1, 2)
            ]
        )
        error = float(np.abs(second / first - 1).max())
        difference = float(np.abs(ours / first - 1).max())
        least = 1e-8 if len(spec.parameters) <= 3 else 1e-3
        yield Verification(spec.name, prior.name, difference, min(max(least, 6 * error), _LOOSEST))


class _Direct:
    def __init__(
        self,
        model: Model,
        prior: sp.Expr,
        known: probe.Point,
        failures: list[Array],
        end: float,
        signs: list[int],
    ) -> None:
        """The variables of integration, and the moments, are of each parameter to its sign."""
        self.signs = signs
        self.spec, self.weights, self.known = model.spec, model.space.free_weights, known
        self.failures, self.end, self.prior = failures, end, self._function(prior)
        self.steps = _STEPS[0]
        self.components = [(self._function(c.weight), *self._law(c)) for c in self.spec.components]

    def _function(self, expression: sp.Expr) -> Callable[..., Any]:
        arguments = [self.spec.variable, *self.spec.parameters]
        function: Callable[..., Any] = sp.lambdify(
            arguments, expression.xreplace(self.known), ["scipy", "numpy"], dummify=True
        )
        return function

    def _law(self, stated: ComponentSpec) -> tuple[Callable[..., Any], Callable[..., Any]]:
        """The density and the survival function."""
        given = self._function(stated.expression)
        if stated.form in ("cdf", "survival"):
            survival = stated.expression if stated.form == "survival" else 1 - stated.expression
            return self._function(-sp.diff(survival, self.spec.variable)), self._function(survival)
        low, high = (float(end.xreplace(self.known)) for end in self.spec.support.ends)
        if stated.form == "pdf" and low == 0 and np.isfinite(high):
            # A density may be singular at an end, and floating point comes closest to 0.
            return given, lambda x, *theta: 1 - _integral(given, x, low, theta, self.steps)
        if stated.form == "pdf":
            return given, lambda x, *theta: _integral(given, x, high, theta, self.steps)

        def alive(x: float, *theta: Any) -> Any:
            return np.exp(-_integral(given, x, low, theta, self.steps))

        return lambda x, *theta: given(x, *theta) * alive(x, *theta), alive

    def _parameters(self, u: list[Any]) -> tuple[list[Any], Any]:
        """Rates from their logarithms and weights from log odds, with the log Jacobian."""
        pairs = list(zip(self.spec.parameters, u, strict=True))
        log_total = np.log(
            1 + sum(np.exp(value) for symbol, value in pairs if symbol in self.weights)
        )
        logs = [value - log_total if symbol in self.weights else value for symbol, value in pairs]
        logs = [sign * value for sign, value in zip(self.signs, logs, strict=True)]
        return [np.exp(value) for value in logs], sum(logs) - log_total

    def _log_density(self, u: list[Any]) -> Any:
        theta, total = self._parameters(u)
        total, survival = total + np.log(self.prior(0, *theta)), 0.0
        for (weight, density, alive), times in zip(self.components, self.failures, strict=True):
            total = total + _COPIES * sum(
                np.log(weight(0, *theta) * density(x, *theta)) for x in times
            )
            survival = survival + weight(0, *theta) * alive(self.end, *theta)
        return np.nan_to_num(total + _SURVIVORS * np.log(survival), nan=-1e300, posinf=-1e300)

    @quiet
    def moments(self, start: Array) -> list[Array]:
        """First and second moments by a rule, and by a cruder one that shows its error."""

        def depth(u: Array) -> float:
            return -float(self._log_density(list(u)))

        found = optimize.minimize(depth, start)
        mode, size = found.x, len(start)
        steps = 0.01 * np.eye(size)
        corners = [
            a
            * b
            * self._log_density(
                list(mode[:, None, None] + a * steps[:, None] + b * steps[:, :, None])
            )
            for a in (1, -1)
            for b in (1, -1)
        ]
        covariance = np.linalg.inv(-sum(corners) / 4e-4)
        rules = self._grids if size <= 3 else self._quasi_random
        results = []
        for (u, log_volumes), self.steps in zip(rules(mode, covariance), _STEPS, strict=True):
            results.append(self._averages(u, log_volumes))
        return results

    def _averages(self, u: list[Any], log_volumes: Any) -> Array:
        weights, theta = special.softmax(self._log_density(u) + log_volumes), self._parameters(u)[0]
        signed = [value**sign for value, sign in zip(theta, self.signs, strict=True)]
        return np.array([[np.nansum(weights * v**order) for v in signed] for order in (1, 2)])

    @staticmethod
    def _grids(mode: Array, covariance: Array) -> Iterator[tuple[list[Any], Any]]:
        widths = np.minimum(np.sqrt(np.diag(covariance)), 1.0)
        # One term of a hazard may be near 0 however narrow its peak, hence the long left reach.
        steps = {1: (0.015, 0.02), 2: (0.02, 0.027), 3: (0.085, 0.11)}[len(mode)]
        for step, reach in zip(steps, (36, 30), strict=True):
            starts = np.arcsinh(reach / (2.5 * widths))
            axes = np.ix_(*[np.arange(-start, 2.6, step) for start in starts])
            points = [
                centre + 2.5 * width * np.sinh(t)
                for centre, width, t in zip(mode, widths, axes, strict=True)
            ]
            yield points, sum(np.log(np.cosh(t)) for t in axes)

    def _quasi_random(self, mode: Array, covariance: Array) -> Iterator[tuple[list[Any], Any]]:
        """Small rounds first move the points to where a skewed posterior has its mass."""
        centre = mode
        for seed, power in enumerate((12, 12, 12, 16, 13)):
            uniform = stats.qmc.Sobol(len(mode), seed=seed).random_base2(power)
            z = special.stdtrit(4, uniform.clip(1e-12, 1 - 1e-12).T)
            u = centre[:, None] + np.linalg.cholesky(covariance) @ z
            log_volumes = 2.5 * np.log1p(z**2 / 4).sum(axis=0)
            if power > 12:
                yield list(u), log_volumes
                continue
            weights = special.softmax(self._log_density(list(u)) + log_volumes)
            centre = u @ weights
            covariance = 0.9 * np.cov(u, aweights=weights, ddof=0) + 0.1 * covariance


def _integral(
    function: Callable[..., Any], start: float, end: float, theta: tuple[Any, ...], steps: int
) -> Any:
    """Between a point and an end of the support, by a double exponential rule."""
    # A tail that falls like a low power needs the longer reach.
    t, total = np.arange(-4.1, 5.5 if np.isinf(end) else 4.1, 1 / steps), 0.0
    y, stretch = np.pi / 2 * np.sinh(t), np.pi / 2 * np.cosh(t) / steps
    if np.isinf(end):
        points, weights = start + np.sign(end) * np.exp(y), np.exp(y) * stretch
    else:
        points = end + (start - end) * special.expit(2 * y)
        weights = abs(start - end) * stretch / (2 * np.cosh(y) ** 2)
    for point, weight in zip(points, weights, strict=True):
        total = total + weight * np.nan_to_num(function(point, *theta), posinf=0.0)
    return total
