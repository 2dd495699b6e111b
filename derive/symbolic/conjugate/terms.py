"""Products of kernels, and their integrals.

A `Term` is a coefficient, times a gamma kernel in theta**q for each rate parameter, times a
Dirichlet kernel in the weights. With q = -1 the first is the inverse gamma kernel, and with two
weights the second is the beta kernel. Likelihoods, priors and posteriors are sums of terms.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

import sympy as sp

from derive.symbolic.canonical import factors, linear_form, power_of, summands


class NoKernelError(Exception):
    def __init__(self, factor: sp.Expr) -> None:
        super().__init__(str(factor))
        self.factor = factor


@dataclass(frozen=True)
class Kernel:
    """theta**exponent * exp(-rate * theta**q) * product of (1 - exp(-span * theta**q))**count."""

    exponent: sp.Expr = sp.S.Zero
    rate: sp.Expr = sp.S.Zero
    rises: tuple[tuple[sp.Expr, sp.Expr], ...] = ()  # (span, count)

    def __mul__(self, other: "Kernel") -> "Kernel":
        return Kernel(
            self.exponent + other.exponent, self.rate + other.rate, self.rises + other.rises
        )

    def __pow__(self, n: sp.Expr) -> "Kernel":
        rises = tuple((span, count * n) for span, count in self.rises)
        return Kernel(self.exponent * n, self.rate * n, rises)

    def shape(self, q: sp.Expr) -> sp.Expr:
        """The gamma shape of theta**q."""
        return sp.expand((self.exponent + 1) / q)

    def expression(self, theta: sp.Symbol, q: sp.Expr) -> sp.Expr:
        rises = ((1 - sp.exp(-span * theta**q)) ** count for span, count in self.rises)
        return theta ** sp.expand(self.exponent) * sp.exp(-self.rate * theta**q) * sp.Mul(*rises)

    def integral(self, theta: sp.Symbol, q: sp.Expr) -> sp.Expr:
        if self.rises:
            return sp.Integral(self.expression(theta, q), (theta, 0, sp.oo))
        return sp.gamma(self.shape(q)) / self.rate ** self.shape(q) / abs(q)


@dataclass(frozen=True)
class Term:
    coefficient: sp.Expr = sp.S.One
    kernels: Mapping[sp.Symbol, Kernel] = field(default_factory=dict)
    weights: Mapping[sp.Expr, sp.Expr] = field(default_factory=dict)  # each weight's exponent

    def kernel(self, parameter: sp.Symbol) -> Kernel:
        return self.kernels.get(parameter, Kernel())

    def concentration(self, weight: sp.Expr) -> sp.Expr:
        return sp.expand(self.weights.get(weight, sp.S.Zero) + 1)

    def __mul__(self, other: "Term") -> "Term":
        kernels = {p: self.kernel(p) * other.kernel(p) for p in {**self.kernels, **other.kernels}}
        weights = {
            w: self.weights.get(w, 0) + other.weights.get(w, 0)
            for w in {**self.weights, **other.weights}
        }
        return Term(self.coefficient * other.coefficient, kernels, weights)

    def __pow__(self, n: sp.Expr) -> "Term":
        return Term(
            self.coefficient**n,
            {parameter: kernel**n for parameter, kernel in self.kernels.items()},
            {weight: exponent * n for weight, exponent in self.weights.items()},
        )


@dataclass(frozen=True)
class Space:
    """The parameters: each rate parameter with its power q, and the weights of a mixture."""

    powers: dict[sp.Symbol, sp.Expr]
    weights: tuple[sp.Expr, ...]

    @property
    def free_weights(self) -> list[sp.Symbol]:
        return [weight for weight in self.weights if weight.is_Symbol]

    def recognise(self, expression: sp.Expr) -> list[Term]:
        """Write an expression as a sum of terms, or raise `NoKernelError`."""
        stand_ins = {weight: sp.Dummy(positive=True) for weight in self.weights}
        names = {stand_in: weight for weight, stand_in in stand_ins.items()}
        marked = self._mark_weights(expression, stand_ins)
        terms = []
        for summand in summands(marked, [*self.powers, *names]):
            term = Term()
            for factor in factors(summand):
                if (recognised := self._factor(factor, names)) is None:
                    raise NoKernelError(factor.xreplace(names))
                term *= recognised
            terms.append(term)
        return collect(terms)

    def _mark_weights(self, expression: sp.Expr, stand_ins: dict[sp.Expr, sp.Dummy]) -> sp.Expr:
        """Keep the dependent weight, such as 1 - p, from being multiplied out."""
        if not expression.has(*self.free_weights):
            return expression
        if expression.is_Add and expression.is_polynomial(*self.free_weights):
            [last] = [weight for weight in self.weights if not weight.is_Symbol]
            cofactor = sp.cancel(expression / last)
            if not expression.has(*self.powers) and cofactor.is_polynomial(*self.free_weights):
                return stand_ins[last] * self._mark_weights(sp.factor(cofactor), stand_ins)
        if expression.is_Symbol:
            return stand_ins[expression]
        return expression.func(*(self._mark_weights(a, stand_ins) for a in expression.args))

    def _factor(self, factor: sp.Expr, weights: dict[sp.Dummy, sp.Expr]) -> Term | None:
        unknowns = [*self.powers, *weights]
        if not factor.has(*unknowns):
            return Term(factor)
        base, exponent = factor.as_base_exp()
        if not exponent.has(*unknowns):
            if base in weights:
                return Term(weights={weights[base]: exponent})
            return Term(kernels={base: Kernel(exponent)}) if base in self.powers else None
        term = Term()
        for unknown, known in linear_form(exponent * sp.log(base), unknowns).items():
            theta = next((name for name in self.powers if unknown.has(name)), None)
            if unknown == 1:
                term *= Term(sp.exp(known))
            elif theta is not None and power_of(unknown, theta) == self.powers[theta]:
                term *= Term(kernels={theta: Kernel(rate=-known)})
            elif theta is not None and unknown == sp.log(theta):
                term *= Term(kernels={theta: Kernel(known)})
            else:
                return None
        return term

    def integral(self, term: Term, keep: Collection[sp.Expr] = ()) -> sp.Expr:
        """Integrate over every parameter but those kept: all the free weights, one, or none."""
        result = term.coefficient
        for theta, q in self.powers.items():
            kernel = term.kernel(theta)
            result *= kernel.expression(theta, q) if theta in keep else kernel.integral(theta, q)
        kept = [weight for weight in self.weights if weight in keep]
        others = [term.concentration(weight) for weight in self.weights if weight not in kept]
        for weight in kept:
            result *= weight ** (term.concentration(weight) - 1)
        if kept:
            result *= (1 - sp.Add(*kept)) ** (sp.Add(*others) - 1)
        return result * _dirichlet_integral(others)

    def expression(self, term: Term) -> sp.Expr:
        return self.integral(term, keep=[*self.powers, *self.free_weights])


def _dirichlet_integral(concentrations: list[sp.Expr]) -> sp.Expr:
    if len(concentrations) < 2:
        return sp.S.One
    if len(concentrations) == 2:
        return sp.beta(*concentrations, evaluate=False)
    return sp.Mul(*map(sp.gamma, concentrations)) / sp.gamma(sp.Add(*concentrations))


def collect(terms: Iterable[Term]) -> list[Term]:
    """Add up the terms that differ only in their coefficient."""
    groups: dict[object, list[Term]] = {}
    for term in terms:
        kernels = frozenset((p, k) for p, k in term.kernels.items() if k != Kernel())
        weights = frozenset((w, e) for w, e in term.weights.items() if e != 0)
        groups.setdefault((kernels, weights), []).append(term)
    merged = []
    for group in groups.values():
        total = sp.Add(*(term.coefficient for term in group))
        total = sp.factor(total) if len(group) > 1 else total
        if total != 0:
            merged.append(Term(total, group[0].kernels, group[0].weights))
    return merged
