"""Hyperparameters whose prior predictive distribution matches an expert's probabilities."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from derive import catalog
from derive._errors import DeriveError
from derive._files import MARK
from derive.codegen.loader import Estimators, estimators
from derive.documents.tabular import text_table
from derive.generated import EstimationError
from derive.generated._runtime import checks
from derive.generated._runtime.numerics import Array, quiet

Statement = tuple[float, float, float]  # a new unit fails between these times with this chance
_STARTS = 4
_REACH = 9.0  # of the search about its start, in the logarithm of each hyperparameter
_FLAT = 1e-3  # a direction is free if a unit step in it moves the probabilities less than this


@dataclass(frozen=True)
class Elicitation:
    model: str
    prior: str
    hyperparameters: dict[str, float]
    intervals: list[dict[str, float]]  # low, high, stated, fitted
    largest_error: float
    unidentified: list[str]  # those that other values would fit as well

    def as_dict(self) -> dict[str, Any]:
        return {"about": MARK, "format": 1, **asdict(self)}

    def __str__(self) -> str:
        flags = " ".join(
            f"--set {name}={value:.6g}" for name, value in self.hyperparameters.items()
        )
        lines = [
            f"{self.model}, {self.prior} prior",
            f"{MARK}.",
            "",
            flags,
            "",
            text_table(self.intervals, 4),
            "",
        ]
        lines.append(
            f"The largest difference from a stated probability is {self.largest_error:.2g}."
        )
        if self.largest_error > 0.02:
            lines.append(
                "The best fit found is poor: this prior may be unable to express the statements."
            )
        if self.unidentified:
            lines.append(
                f"The probabilities do not identify {', '.join(self.unidentified)}: other values "
                "fit as well. Fix some with --set, or state more probabilities."
            )
        return "\n".join(lines) + "\n"


def interval_probabilities(
    named: Estimators, prior: str, settings: Mapping[str, float], statements: Sequence[Statement]
) -> Array:
    limits, place = np.unique(np.array(statements)[:, :2], return_inverse=True)
    survival = named.module.prior_predictive(prior, **settings).sf(limits)[place.reshape(-1, 2)]
    return np.asarray(survival[:, 0] - survival[:, 1])


@quiet
def elicit(
    model: catalog.Source,
    prior: str,
    statements: Sequence[Statement],
    settings: Mapping[str, float] | None = None,
) -> Elicitation:
    """By least squares. `settings` gives the constants, and any hyperparameters to hold fixed."""
    from scipy import optimize  # slow to import

    named, fixed = estimators(model), dict(settings or {})
    try:
        domains = checks.named("prior", prior, named.model.priors).hyperparameters
        free = {name: domain for name, domain in domains.items() if name not in fixed}
        if not free:
            raise DeriveError(
                f"the {prior} prior has no hyperparameter left to find; choose a proper prior "
                "that has some"
            )

        def values(y: Array) -> dict[str, float]:
            return {
                name: float(domain.point(v))
                for (name, domain), v in zip(free.items(), y, strict=True)
            }

        law, _ = checks.law_and_settings(named.model, prior, fixed | values(np.zeros(len(free))))
    except EstimationError as error:
        raise DeriveError(str(error)) from error
    stated = _checked(statements, law.support)

    def misfit(y: Array) -> Array:
        try:
            return np.asarray(
                interval_probabilities(named, prior, fixed | values(y), statements) - stated
            )
        except EstimationError:
            return np.full(len(stated), 2.0)

    centre, rng, best = (
        _start(named, prior, fixed, list(free), statements),
        np.random.default_rng(0),
        None,
    )
    for attempt in range(_STARTS):
        trials = (
            centre + rng.uniform(-2, 2, (20, len(free))) * (np.arange(20) + attempt > 0)[:, None]
        )
        start = min(trials, key=lambda y: float(np.square(misfit(y)).sum()))
        found = optimize.least_squares(
            misfit,
            start,
            bounds=(centre - _REACH, centre + _REACH),
            max_nfev=40,
            diff_step=np.full(len(centre), 1e-6),
            ftol=1e-5,
            gtol=1e-13,
        )
        best = found if best is None or found.cost < best.cost else best
        if best.cost < 1e-14 or (len(free) > 4 and best.cost < 1e-5):
            break
    assert best is not None
    if best.fun.max() > 1:
        raise DeriveError(
            f"the {prior} prior was improper wherever it was tried; fix hyperparameters with "
            "--set so that it is proper"
        )
    slopes = (
        np.array(
            [misfit(best.x + step) - misfit(best.x - step) for step in 1e-4 * np.eye(len(free))]
        ).T
        / 2e-4
    )
    _, strengths, directions = np.linalg.svd(slopes)
    looseness = np.linalg.norm(directions[(strengths > _FLAT).sum() :], axis=0)
    rows = [
        {"low": float(a), "high": float(b), "stated": float(p), "fitted": float(p + e)}
        for (a, b, p), e in zip(statements, best.fun, strict=True)
    ]
    loose = [name for name, share in zip(free, looseness, strict=True) if share > 0.1]
    return Elicitation(
        named.name, prior, values(best.x), rows, float(np.abs(best.fun).max()), loose
    )


def _checked(statements: Sequence[Statement], support: Any) -> Array:
    if not statements:
        raise DeriveError("state at least one probability, as in --interval 0 100 0.2")
    for low, high, chance in statements:
        if not (low < high and low < support.high and high > support.low and 0 <= chance <= 1):
            raise DeriveError(
                f"({low:g}, {high:g}) with {chance:g} is not an interval in the support {support} "
                "with a probability"
            )
    ordered = np.array(sorted(statements))
    if (ordered[1:, 0] >= ordered[:-1, 1]).all() and ordered[:, 2].sum() > 1 + 1e-9:
        raise DeriveError(
            f"the intervals do not overlap, yet their probabilities sum to {ordered[:, 2].sum():g}"
        )
    return np.array(statements)[:, 2]


def _start(
    named: Estimators,
    prior: str,
    fixed: dict[str, float],
    free: list[str],
    statements: Sequence[Statement],
) -> Array:
    """A hyperparameter that is a kernel's rate starts at the exposure of a typical time."""
    domains = named.model.priors[prior].hyperparameters

    def rates(y: Array) -> tuple[Any, dict[str, float]]:
        trial = {name: domains[name].point(value) for name, value in zip(free, y, strict=True)}
        law, values = checks.law_and_settings(named.model, prior, fixed | trial)
        empty = [0.0] * (len(law.components) + sum(len(c.rates) for c in law.components))
        term = named.model.priors[prior].terms(*empty, *values)[0]
        return law, {name: kernel.rate for name, kernel in term.kernels.items()}

    start = np.zeros(len(free))
    law, base = rates(start)
    times = [
        t
        for statement in statements
        for t in statement[:2]
        if law.support.low < t < law.support.high
    ]
    typical = np.median(times) if times else law.support.point(0.0)
    for place, step in enumerate(np.eye(len(free))):
        moved = rates(step)[1]
        for rate in (rate for component in law.components for rate in component.rates):
            elasticity = (
                np.log(moved[rate.parameter] / base[rate.parameter])
                if base[rate.parameter]
                else 0.0
            )
            if abs(elasticity) > 0.2:
                start[place] = np.log(rate.exposure(typical) / base[rate.parameter]) / elasticity
    return np.nan_to_num(start).clip(-600, 600)
