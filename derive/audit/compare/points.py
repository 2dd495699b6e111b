"""Seeded, admissible values for every symbol of a model, at which formulas are compared."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np
import sympy as sp

from derive.audit.evaluate.arithmetic import Arithmetic
from derive.audit.evaluate.values import MEMO, RATES, WEIGHTS, Point, Slot
from derive.audit.quantities import conjugate
from derive.audit.quantities.symbols import Symbols
from derive.codegen.loader import estimators
from derive.generated import Posterior
from derive.generated._runtime import toolkit
from derive.spec.records import Interval


@dataclass(frozen=True)
class Design:
    """A sample's size. No two of its counts are equal, so that none can pass for another."""

    name: str
    failures: tuple[int, ...]
    survivors: int
    simulated: bool = False


SEARCH = (Design("first", (4, 3, 7), 2), Design("second", (5, 7, 4), 3))
# Their failures and survivors lie on no straight line.
CHECK = (Design("a", (5, 4, 7), 3), Design("b", (3, 6, 5), 2), Design("c", (8, 5, 3), 4))
FRESH = (Design("d", (6, 8, 4), 2), Design("e", (4, 7, 6), 3))
GENERIC = Design("generic", (11, 17, 29), 41)


def realistic(units: int, components: int) -> Design:
    """A simulated sample with one unit in five censored."""
    failures = units - units // 5
    shares = np.cumsum([0, *range(components + 2, 2, -1)])
    counts = np.diff(np.rint(failures * shares / shares[-1])).astype(int)
    return Design(f"n = {units}", tuple(counts.tolist()), units // 5, simulated=True)


@dataclass(frozen=True)
class Conditions:
    """What a claim requires of the points at which it is tested."""

    prior: str = ""
    fixed: tuple[tuple[str, float], ...] = ()
    complete: bool = False
    indexed: bool = False  # the summation indices are free, and need values
    restarted: bool = False  # time is counted afresh from the end of the test


class Points:
    def __init__(self, symbols: Symbols, censoring: str) -> None:
        self.symbols, self.censoring = symbols, censoring
        self.likelihood, self.model = symbols.likelihood, symbols.likelihood.model
        self.estimators = estimators(self.model)
        self._exact: dict[tuple[Design, Conditions], dict[Slot, Fraction]] = {}
        self._points: dict[object, Point] = {}
        self.posterior = cache(self._posterior)

    def get(
        self,
        design: Design,
        conditions: Conditions,
        arithmetic: Arithmetic,
        vary: frozenset[str] = frozenset(),
    ) -> Point:
        """The names in `vary` get other values, for a comparison up to a constant."""
        key = (design, conditions, arithmetic, vary)
        if key not in self._points:
            values = dict(self.exact(design, conditions))
            for place, name in enumerate(sorted(vary)):
                values[name] *= Fraction(89 - 3 * place, 100)
            point: Point = {name: arithmetic.number(value) for name, value in values.items()}
            point[RATES] = conjugate.rate_names(self.model)
            point[WEIGHTS] = conjugate.weight_names(self.model)
            self._points[key] = {**point, MEMO: {}}
        return self._points[key]

    def forget(self) -> None:
        """Drops remembered sums, so that a formula's count of steps does not depend on others."""
        for point in self._points.values():
            point[MEMO].clear()

    def exact(self, design: Design, conditions: Conditions) -> dict[Slot, Fraction]:
        if (design, conditions) not in self._exact:
            values = self._settings(design, conditions)
            values |= self._sample(design, conditions, values)
            self._exact[design, conditions] = values
        return self._exact[design, conditions]

    def _settings(self, design: Design, conditions: Conditions) -> dict[Slot, Fraction]:
        spec, symbols = self.model.spec, self.symbols
        domains: dict[str, Interval] = {s.name: d for s, d in symbols.domains.items()}
        # The claim's own prior comes last, so that its domains hold where names are shared.
        for prior in sorted(self.model.priors.values(), key=lambda p: p.name == conditions.prior):
            domains |= {symbol.name: domain for symbol, domain in prior.hyperparameters.items()}
        domains |= {s.name: domain for s, domain in {**spec.constants, **spec.parameters}.items()}
        seed = "simulated" if design.simulated else design.name
        values: dict[Slot, Fraction] = {
            name: _inside(domain, _draw(seed, name)(0.53, 0.7)) for name, domain in domains.items()
        }
        for weight in conjugate.weight_names(self.model):
            values[weight] /= len(self.model.components) - 1
        return values | {name: Fraction(str(value)) for name, value in conditions.fixed}

    def _sample(
        self, design: Design, conditions: Conditions, values: dict[Slot, Fraction]
    ) -> dict[Slot, Fraction]:
        likelihood, spec = self.likelihood, self.model.spec
        extra = conjugate.lacking_failures(self.model, conditions.prior, values.__getitem__)
        counts = [
            (design.failures * 3)[k] + (0 if design.simulated else 6 * (k // 3) + extra)
            for k in range(len(likelihood.counts))
        ]
        known = {symbol: sp.Rational(values[symbol.name]) for symbol in spec.constants}
        low, high = (end.xreplace(known) for end in spec.support.ends)
        support = Interval(low, high, False, False)
        draw = _draw(design.name, "data")
        if design.simulated:
            times, end, later = self._simulated(counts, values)
        else:
            times = [
                sorted(_inside(support, draw(0.3, 0.6)) for _ in range(count)) for count in counts
            ]
            end, later = _inside(support, draw(0.62, 0.66)), _inside(support, draw(0.7, 0.75))
        if self.censoring == "type_ii":
            end = max(max(own) for own in times)
        if conditions.restarted:
            later = min(later, (_inside(support, Fraction(999, 1000)) - end) * draw(0.4, 0.7))
        survivors = 0 if conditions.complete else design.survivors + 40 * conditions.indexed
        found: dict[Slot, Fraction | int] = {
            likelihood.end.name: end,
            likelihood.time.name: later,
            likelihood.rank.name: 2,
        }
        found |= {count.name: value for count, value in zip(likelihood.counts, counts, strict=True)}
        found |= {likelihood.r.name: sum(counts), likelihood.n.name: sum(counts) + survivors}
        for number, own in enumerate(times, 1):
            group = (number,) if len(counts) > 1 else ()
            found |= {
                (likelihood.data.name, *group, unit): time for unit, time in enumerate(own, 1)
            }
        if conditions.indexed:
            steps = sorted(random.Random(design.name).sample(range(3, 40), 7))
            names = (f"#{index.name}" for index in likelihood.indices())
            found |= dict(zip(names, steps[::-1] + [0] * 12, strict=False))
            found["#degree"] = 2 + design.survivors % 2
        return {name: Fraction(value) for name, value in found.items()}

    def _simulated(
        self, counts: list[int], values: dict[Slot, Fraction]
    ) -> tuple[list[list[Fraction]], Fraction, Fraction]:
        model = self.estimators.model
        population, known = toolkit.known_population(
            model, {n: float(values[n]) for n in (*model.constants, *model.parameters)}
        )
        causes = np.repeat(np.arange(1, len(counts) + 1), [40 * count for count in counts])
        times, _ = toolkit.lifetimes(population, known, causes, np.random.default_rng(sum(counts)))
        end, later = (Fraction(f"{time:.6g}") for time in np.quantile(times, [0.8, 0.9]))
        failures = (
            times[(causes == k) & (times < 0.999 * end)][:n] for k, n in enumerate(counts, 1)
        )
        return [sorted(Fraction(f"{time:.6g}") for time in own) for own in failures], end, later

    def _posterior(self, design: Design, conditions: Conditions) -> Posterior:
        """The generated module's posterior for this point's sample."""
        values, likelihood = self.exact(design, conditions), self.likelihood
        rows = [
            (
                float(values[likelihood.end.name]),
                0,
                int(values[likelihood.n.name] - values[likelihood.r.name]),
            )
        ]
        rows += [
            (float(v), int(k[1]) if len(k) == 3 else 1, 1)
            for k, v in values.items()
            if isinstance(k, tuple)
        ]
        model = self.estimators.model
        names = (*model.constants, *model.priors[conditions.prior].hyperparameters)
        settings = {name: float(values[name]) for name in names}
        posterior: Posterior = self.estimators.module.posterior(
            *zip(*rows, strict=True), prior=conditions.prior, **settings
        )
        return posterior


def _draw(*seed: str) -> Callable[[float, float], Fraction]:
    rng = random.Random(" ".join(seed))
    return lambda low, high: Fraction(round(rng.uniform(low, high) * 10007), 10007)


def _inside(domain: Interval, fraction: Fraction) -> Fraction:
    """Rounded to four decimals, so that a counterexample can be quoted in full."""
    return Fraction(round(float(domain.at(sp.Rational(fraction))) * 10_000), 10_000)
