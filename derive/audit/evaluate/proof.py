"""Proving two formulas equal: sums with the same ranges and summands cancel, the rest is algebra.

Each sum becomes a symbol, named by its ranges and by the canonical form of the part of its
summand that depends on the indices. Failing to prove says nothing; the numbers then decide.
"""

from functools import cache

import sympy as sp

from derive.audit.evaluate.errors import UnsupportedError
from derive.audit.evaluate.to_sympy import combine, expandable
from derive.audit.evaluate.values import free
from derive.latex import tree
from derive.latex.tree import Node
from derive.symbolic.canonical import factors, summands

_MAX_OPERATIONS = 400
_Indices = tuple[tuple[Node, sp.Symbol], ...]


class Prover:
    def __init__(self, counts: list[str], failures: str, units: str) -> None:
        self._canonical = cache(self._convert)
        self._names: dict[object, sp.Expr] = {}
        self._inside: dict[sp.Expr, set[sp.Symbol]] = {}
        self._failures, self._units = _symbol(failures), _symbol(units)
        self._total = sp.Add(*map(_symbol, counts))

    def proves(
        self,
        printed: Node,
        derived: Node,
        fixed: dict[str, float],
        complete: bool,
        vary: frozenset[str] = frozenset(),
    ) -> bool:
        """That they are equal; or, given `vary`, that their ratio is free of those names."""
        try:
            first, second = (self._canonical(self._fixed(n, fixed), ()) for n in (printed, derived))
            if complete:
                known = {self._units: self._total, self._failures: self._total}
                first, second = first.xreplace(known), second.xreplace(known)
            return self._equal(first, second, {_symbol(name) for name in vary})
        except (UnsupportedError, sp.PolynomialError):
            return False

    @staticmethod
    def _fixed(node: Node, fixed: dict[str, float]) -> Node:
        def value(leaf: Node) -> Node | None:
            known = leaf.kind == "var" and leaf.value in fixed
            return tree.number(tree.ONE.value.from_float(fixed[leaf.value])) if known else None

        return node.mapped(value) if fixed else node

    def _equal(self, first: sp.Expr, second: sp.Expr, vary: set[sp.Symbol]) -> bool:
        if first == second:
            return True
        if first.has(sp.zoo, sp.nan) or second == 0:
            return False
        if vary:
            ratio = _normal_product(sp.factor_terms(first) / sp.factor_terms(second))
            held = set().union(*(self._inside.get(s, {s}) for s in ratio.free_symbols))
            if not held & vary:
                return True
        elif _normal_product(first / second) == 1:
            return True
        if sp.count_ops(first) + sp.count_ops(second) > _MAX_OPERATIONS:
            return False
        difference = sp.together(_split_roots(first) - _split_roots(second))
        return bool(_multiplied_out(difference.as_numer_denom()[0]) == 0)

    def _named(self, key: object, *contents: sp.Expr) -> sp.Expr:
        """A symbol for what cannot be simplified; a function of the outer indices that it holds."""
        held = set().union(
            *(self._inside.get(s, {s}) for part in contents for s in part.free_symbols)
        )
        if key not in self._names:
            self._names[key] = sp.Symbol(f"_{len(self._names)}", positive=True)
            self._inside[self._names[key]] = held
        return self._names[key]

    def _depends(self, expression: sp.Expr, index: sp.Symbol) -> bool:
        return any(
            index in self._inside.get(symbol, {symbol}) for symbol in expression.free_symbols
        )

    def _convert(self, node: Node, indices: _Indices) -> sp.Expr:
        if not node.children and node.kind in ("var", "index"):
            return dict(indices).get(node) or _symbol(
                f"#{node.value}" if node.kind == "index" else node.value
            )
        if node.kind in tree.BINDERS:
            return self._binder(node, tuple((i, s) for i, s in indices if i in free(node)))
        parts = [self._canonical(child, indices) for child in node.children]
        if node.kind in ("var", "expect"):
            return self._named((node.kind, node.value, *map(_multiplied_out, parts)), *parts)
        if node.kind == "call" and node.value == "log":
            return sp.expand_log(sp.log(parts[0]), force=True)
        if node.kind == "pow" and parts[0].is_Symbol and not parts[1].is_number:
            return sp.exp(parts[1] * sp.log(parts[0]))
        return combine(node, parts)

    def _binder(self, node: Node, outer: _Indices) -> sp.Expr:
        depth = 1 + max((int(symbol.name[2:]) for _, symbol in outer), default=0)
        index = sp.Symbol(f"##{depth}", positive=True)
        limits = [
            _multiplied_out(self._canonical(node[k], outer))
            for k in (1, 2, 4)[: len(node.children) - 2]
        ]
        body = self._canonical(node[3], (*outer, (node[0], index)))

        def named(part: sp.Expr) -> sp.Expr:
            symbol = self._named((node.kind, node.value, index, *limits, part), part, *limits)
            self._inside[symbol].discard(index)
            return symbol

        if node.kind in ("prod", "chain"):
            return named(_normal_product(body))
        total = sp.S.Zero
        for term in sp.Add.make_args(body) if body.is_Add else _spread(body):
            parts = sp.Mul.make_args(_normal_product(term))
            inner = sp.Mul(*(part for part in parts if self._depends(part, index)))
            total += sp.Mul(*(part for part in parts if not self._depends(part, index))) * named(
                inner
            )
        return total


def _symbol(name: str) -> sp.Symbol:
    # Signs only steer the algebra: the numeric comparison has passed before a proof is tried.
    return sp.Symbol(name, positive=True)


def _spread(product: sp.Expr) -> list[sp.Expr]:
    """Multiply out a bracket of exponentials, as a prior with several terms leaves one."""
    brackets = [part for part in sp.Mul.make_args(product) if part.is_Add and part.has(sp.exp)]
    return summands(expandable(product), product.free_symbols) if len(brackets) == 1 else [product]


def _normal_product(product: sp.Expr) -> sp.Expr:
    """Bases and exponents expanded, one exponential for each term, Gamma(z + 1) as z Gamma(z)."""
    powers: dict[sp.Expr, sp.Expr] = {}

    def include(base: sp.Expr, exponent: sp.Expr) -> None:
        powers[base] = powers.get(base, sp.S.Zero) + exponent

    for factor in factors(product):
        base, exponent = factor.as_base_exp()
        if isinstance(base, sp.gamma):
            whole, rest = _expanded(base.args[0]).as_coeff_Add()
            steps = int(sp.floor(whole)) if abs(whole) < 20 else 0
            start = rest + whole - steps
            include(sp.gamma(start), exponent)
            for step in range(min(steps, 0), max(steps, 0)):
                include(start + step, exponent * sp.sign(steps))
        else:
            include(_expanded(base), exponent)
    parts = []
    for base, exponent in powers.items():
        terms = sp.Add.make_args(_expanded(exponent)) if base is sp.E else [_expanded(exponent)]
        parts += [base**term for term in terms]
    return sp.Mul(*parts)


@cache
def _expanded(expression: sp.Expr) -> sp.Expr:
    return sp.expand(expandable(expression), power_exp=False)


def _multiplied_out(expression: sp.Expr) -> sp.Expr:
    return sp.expand(expandable(expression))


def _split_roots(expression: sp.Expr) -> sp.Expr:
    return expression.replace(
        lambda part: part.is_Pow and not part.exp.is_Integer,
        lambda part: sp.Mul(
            *factors(sp.Pow(sp.factor(expandable(part.base)), part.exp, evaluate=False))
        ),
    )
