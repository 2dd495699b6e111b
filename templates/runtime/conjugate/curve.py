"""The marginal density of one parameter within one term, on the whole real line.

A rate z is measured as u = log z, and a weight p as u = log(p / (1 - p)).
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from ..numerics import Array, Function, chunks, log_rise, log_sum
from ..quadrature.line import Rule, integrate, locate, reweighted
from .kernel import Kernel


class MixtureCurve:
    """A mixture whose members' log densities are rows of `coefficients @ basis(u)`."""

    def __init__(
        self,
        coefficients: Array,
        basis: Callable[[Array], Array],
        peaks: tuple[Array, Array, Array],
        size: float,
        whole: "Callable[[], MixtureCurve] | None",
        reach: float = np.inf,
    ) -> None:
        """`peaks` holds the members' weights, modes and widths. `size` bounds the logarithms
        that were added up in the coefficients, and so their rounding error.

        Where members of negligible weight were left out, `whole` gives the curve with them.
        Beyond `reach` the density is too small for any integrable factor to lift it.
        """
        self._coefficients, self._basis, self._whole = coefficients, basis, whole
        self._reach, self._tolerance = reach, 5e-11 + 2e-15 * size
        weights, modes, widths = peaks
        self._centre = float(weights @ modes)
        self._scale = min(0.6, float(weights @ (widths**2 + (modes - self._centre) ** 2)) ** 0.5)

    def _log_sum(self, u: Array) -> Array:
        total = np.empty(len(u))
        for part in chunks(len(u), max(self._coefficients.shape), 1 << 20):
            total[part] = log_sum(self._coefficients @ self._basis(u[part]), axis=0)
        return total

    @cached_property
    def _plain(self) -> tuple[Rule, float]:
        for level in range(8):
            rule = integrate(self._log_sum, self._centre, self._scale, level, self._tolerance)
            # The weights sum to one, so a total that does not means that a peak was missed.
            if abs(rule.log_total) < self._tolerance:
                break
        return Rule(rule.nodes, rule.log_weights - rule.log_total, 0.0), rule.log_total

    def log_density(self, u: Array) -> Array:
        return self._log_sum(u) - self._plain[1]

    def rule(self, log_factor: Function | None = None) -> Rule:
        """A rule for the normalised density, or for its product with a factor."""
        plain = self._plain[0]
        if log_factor is None:
            return plain
        if (rule := reweighted(plain, log_factor, 4 * self._tolerance)) is not None:
            return rule

        def log_product(u: Array) -> Array:
            product = self.log_density(u) + log_factor(u)
            return np.where(np.isnan(product) | (u > self._reach), -np.inf, product)

        centre, scale = locate(log_product, self._centre, self._scale)
        noise = 2e-15 * abs(float(log_factor(np.array([centre]))[0]))
        rule = integrate(log_product, centre, scale, 0, self._tolerance + noise)
        # A factor this far above its mean can lift the members that were left out.
        lifted = log_factor(rule.nodes) > rule.log_total + 100
        carries_mass = rule.log_weights > rule.log_total - 40
        if self._whole is not None and (lifted & carries_mass).any():
            return self._whole().rule(log_factor)
        return rule


def kernel_mixture(
    rows: Kernel,
    log_weights: Array,
    log_integrals: Array,
    whole: Callable[[], MixtureCurve] | None,
) -> MixtureCurve:
    weights, (modes, widths) = np.exp(log_weights), rows.peak()
    # Measured from a typical point, the large parts of each log density cancel only once.
    origin = modes[weights.argmax()]
    decay = np.exp(np.log(rows.rate) + origin)
    constant = log_weights + (rows.shape * origin - decay - log_integrals)
    log_spans = np.log(rows.spans)[:, None]

    def basis(u: Array) -> Array:
        columns = np.empty((3 + len(log_spans), len(u)))
        columns[0], columns[1] = 1.0, u - origin
        columns[2] = -np.expm1(np.minimum(columns[1], 600.0))
        columns[3:] = log_rise(u + log_spans)
        return columns

    coefficients = np.column_stack([constant, rows.shape, decay, rows.counts])
    reach = origin + 600 if (rows.rate > 0).all() else np.inf
    size = float(weights @ (np.abs(log_integrals) + np.abs(rows.shape * origin) + decay))
    size += float(weights @ rows.counts.sum(axis=-1))
    return MixtureCurve(coefficients, basis, (weights, modes, widths), size, whole, reach)


def beta_mixture(
    own: Array, rest: Array, log_weights: Array, whole: Callable[[], MixtureCurve] | None
) -> MixtureCurve:
    weights, modes = np.exp(log_weights), np.log(own / rest)
    origin = modes[weights.argmax()]
    first, second = special.log_expit(origin), special.log_expit(-origin)
    constant = log_weights + (own * first + rest * second - special.betaln(own, rest))

    def basis(u: Array) -> Array:
        return np.array(
            [np.ones(len(u)), special.log_expit(u) - first, special.log_expit(-u) - second]
        )

    size = float(special.gammaln(own[0] + rest[0] + 2))
    peaks = (weights, modes, np.sqrt(1 / own + 1 / rest))
    return MixtureCurve(np.column_stack([constant, own, rest]), basis, peaks, size, whole)
