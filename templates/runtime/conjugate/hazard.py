"""The posterior mean of a mixture's hazard, sum(p f) / sum(p S).

Dirichlet weights are independent gamma variates G over their sum, which cancels here. And
1 / sum(G S) is the integral over z of exp(-z sum(G S)), which factors by component. So the
hazard is one integral over z of an expectation over allocations.
"""

import numpy as np

from ..errors import AccuracyError
from ..numerics import Array, chunks
from ..quadrature.line import integrate
from .allocation import Allocation
from .component_posterior import ComponentPosterior

_MAX_WORK = 3_000_000


def mixture_hazard(
    allocation: Allocation,
    posteriors: list[ComponentPosterior],
    concentrations: list[Array],
    time: float,
    typical_sum: float,
) -> float:
    if any(len(posterior.kernels) > 1 for posterior in posteriors):
        raise AccuracyError(
            "the mean hazard of a mixture of hazards with several terms is not computed; use "
            "its credible band, or the plug-in hazard"
        )
    if allocation.work > _MAX_WORK:
        raise AccuracyError(
            "the mean hazard would take minutes with so many components and survivors; use its "
            "credible band, or the plug-in hazard"
        )
    previous, centre = np.inf, -np.log(max(typical_sum, 1e-300))
    for level in range(4):
        parts = [
            _Part(posterior, log_shares > -32, concentration, time, level)
            for posterior, log_shares, concentration in zip(
                posteriors, allocation.log_shares, concentrations, strict=True
            )
        ]
        value = _integral(allocation, parts, centre)
        if abs(value - previous) <= 1e-7 * value:
            return value
        previous = value
    raise AccuracyError(
        f"the mean hazard at {time:g}, far beyond the data, did not converge; use its band"
    )


class _Part:
    def __init__(
        self,
        posterior: ComponentPosterior,
        used: Array,
        concentrations: Array,
        time: float,
        level: int,
    ) -> None:
        rule = posterior.rows(0)[used].rule(level)
        self.used, self.concentrations = used, concentrations[used, None]
        self.log_weights = rule.log_weights - rule.log_total[:, None]
        self.log_survival = posterior.component.log_survival([rule.nodes], np.float64(time))
        self.log_hazard = posterior.component.log_hazard([rule.nodes], np.float64(time))

    def tables(self, log_z: Array) -> tuple[Array, Array]:
        """E[exp(-z G S)] and E[z G f exp(-z G S)], for each share and z."""
        plain, weighted = np.zeros((2, len(self.used), len(log_z)))
        for part in chunks(len(log_z), self.log_weights.size):
            log_load = log_z[part, None, None] + self.log_survival
            damping = np.logaddexp(0.0, log_load)
            logs = self.log_weights - self.concentrations * damping
            plain[self.used, part] = np.exp(logs).sum(axis=-1).T
            flux = np.exp(logs + log_load - damping + self.log_hazard).sum(axis=-1).T
            weighted[self.used, part] = self.concentrations * flux
        return plain, weighted


def _integral(allocation: Allocation, parts: list[_Part], centre: float) -> float:
    def log_integrand(log_z: Array) -> Array:
        plain, weighted = zip(*(part.tables(log_z) for part in parts), strict=True)
        return np.log(np.maximum(allocation.expect_one_marked([*plain], [*weighted]), 0.0))

    return float(np.exp(integrate(log_integrand, centre, 0.8).log_total))
