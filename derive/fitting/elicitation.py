"""Hyperparameters whose prior predictive distribution matches an expert's probabilities."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from derive import catalog
from derive._errors import DeriveError
from derive._files import MARK
from derive.codegen.loader import Estimators, estimators
from derive.documents.tabular import text_table
from derive.generated import EstimationError
from derive.generated._runtime.toolkit import Array, Domain, checks, quiet

Statement = tuple[float, float, float]  # a new unit fails between these times with this chance
_STARTS = 4
_REACH = 9.0  # of one search about its start, in the logarithm of each hyperparameter
_SMALL = 0.05  # a chance below this, or as near to 1, is matched by its ratio
_FLAT = 1e-3  # a direction is free if a unit step in it moves the misfit less than this
_POOR = 0.02
_IMPROPER = 1e3  # more than any misfit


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
        stated, fitted = (
            np.array([row[k] for row in self.intervals]) for k in ("stated", "fitted")
        )
        if np.abs(_misfit(fitted, 1 - fitted, stated)).max() > _POOR:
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
) -> tuple[Array, Array]:
    """The chances of failing within and outside each interval, each accurate when small."""
    limits, place = np.unique(np.array(statements)[:, :2], return_inverse=True)
    lifetime = named.module.prior_predictive(prior, **settings)
    after = lifetime.sf(limits)
    before, is_early = 1 - after, after > 0.99
    before[is_early] = lifetime.cdf(limits[is_early])
    low, high = place.reshape(-1, 2).T
    within = np.where(is_early[high], before[high] - before[low], after[low] - after[high])
    return within, before[low] + after[high]


def _misfit(within: Array, outside: Array, stated: Array) -> Array:
    """The difference, on a scale that turns logarithmic for small chances on either side."""

    def stretched(chance: Array) -> Array:
        ratio = np.maximum(chance, 1e-300) / _SMALL
        return np.where(ratio < 1, _SMALL * (1 + np.log(ratio)), chance)

    misfit = np.where(
        stated <= 0.5,
        stretched(within) - stretched(stated),
        stretched(1 - stated) - stretched(outside),
    )
    return np.where((stated > 0) & (stated < 1), misfit, within - stated)


@quiet
def elicit(
    model: catalog.Source,
    prior: str,
    statements: Sequence[Statement],
    settings: Mapping[str, float] | None = None,
) -> Elicitation:
    """By least squares. `settings` gives the constants, and any hyperparameters to hold fixed."""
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

        start = fixed | values(np.zeros(len(free)))
        covariates = {name: start.pop(name) for name in named.model.covariates if name in start}
        population = named.population(prior, start)
        population.unit(checks.covariates(named.model, covariates))
    except EstimationError as error:
        raise DeriveError(str(error)) from error
    stated = _checked(statements, population.times.domain)

    def misfit(y: Array) -> Array:
        try:
            chances = interval_probabilities(named, prior, fixed | values(y), statements)
        except EstimationError:
            return np.full(len(stated), _IMPROPER)
        return _misfit(*chances, stated)

    support = population.times.domain
    times = [t for statement in statements for t in statement[:2] if support.low < t < support.high]
    typical = float(np.median(times) if times else support.point(0.0))
    closed, rng, best = named.model.conjugacy, np.random.default_rng(0), None
    if closed and prior in closed.priors:
        centre = _start_from_kernels(named, prior, lambda y: fixed | values(y), len(free), typical)
    else:
        centre = _start_by_trial(misfit, len(free), typical)
    for attempt in range(_STARTS):
        trials = (
            centre + rng.uniform(-2, 2, (20, len(free))) * (np.arange(20) + attempt > 0)[:, None]
        )
        start = min(trials, key=lambda y: float(np.square(misfit(y)).sum()))
        found = _descend(misfit, start)
        best = found if best is None or found.cost < best.cost else best
        if best.cost < 1e-16 or (len(free) > 4 and best.cost < 1e-5):
            break
    assert best is not None
    if best.fun.max() == _IMPROPER:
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
    fitted = interval_probabilities(named, prior, fixed | values(best.x), statements)[0]
    rows = [
        {"low": float(a), "high": float(b), "stated": float(p), "fitted": float(chance)}
        for (a, b, p), chance in zip(statements, fitted, strict=True)
    ]
    loose = [name for name, share in zip(free, looseness, strict=True) if share > 0.1]
    return Elicitation(
        named.name, prior, values(best.x), rows, float(np.abs(fitted - stated).max()), loose
    )


def _descend(misfit: Callable[[Array], Array], start: Array) -> Any:
    """A search that ends on the edge of its box goes on from there, while that still helps."""
    from scipy import optimize  # slow to import

    def shifted(origin: Array, step: Array) -> Array:
        return misfit(origin + step)

    cost = np.inf
    while True:
        found = optimize.least_squares(
            partial(shifted, start),
            np.zeros(len(start)),
            bounds=(-_REACH, _REACH),
            max_nfev=40,
            ftol=1e-5,
            gtol=1e-15,
        )
        is_inside = np.abs(found.x).max() < 0.9 * _REACH
        found.x = start = start + found.x
        if is_inside or found.cost > 0.99 * cost or np.abs(start).max() > 680:
            return found
        cost = found.cost


def _checked(statements: Sequence[Statement], support: Domain) -> Array:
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


def _start_from_kernels(
    named: Estimators,
    prior: str,
    settings: Callable[[Array], dict[str, float]],
    size: int,
    time: float,
) -> Array:
    """A hyperparameter that is a kernel's rate starts at the exposure of a typical time."""

    def log_ratios(y: Array) -> Array:
        assert named.model.conjugacy
        return named.model.conjugacy.log_prior_loads(
            prior, named.population(prior, settings(y)).known, time
        )

    start = np.zeros(size)
    base = log_ratios(start)
    for place, step in enumerate(np.eye(size)):
        for own, elasticity in zip(base, base - log_ratios(step), strict=True):
            if abs(elasticity) > 0.2:
                start[place] = own / elasticity
    return np.nan_to_num(start).clip(-600, 600)


def _start_by_trial(misfit: Callable[[Array], Array], size: int, time: float) -> Array:
    """Each hyperparameter in turn takes the best of the values that the unit of time suggests."""
    start, log_time = np.zeros(size), np.log(abs(time) or 1.0)
    for place in range(size):
        options = (0.0, log_time, -log_time, np.arcsinh(log_time))
        trials = [
            np.where(np.arange(size) == place, option, start) for option in dict.fromkeys(options)
        ]
        start = min(trials, key=lambda y: float(np.square(misfit(y)).sum()))
    return start
