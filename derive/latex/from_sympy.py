"""From a SymPy expression to a tree, laid out the way papers print such formulas."""

from fractions import Fraction
from functools import lru_cache

import sympy as sp

from derive.latex import tree
from derive.latex.tree import Node

_CALLS = {"binomial": "binom", "Abs": "abs"}
_BINDERS: dict[type, tree.Kind] = {sp.Sum: "sum", sp.Product: "prod", sp.Integral: "int"}


@lru_cache(maxsize=20_000, typed=True)
def from_sympy(expression: sp.Expr, bound: frozenset[sp.Symbol] = frozenset()) -> Node:
    """Symbols become `var` nodes, except those in `bound` and the indices of sums."""
    expression = sp.S(expression)

    def convert(part: sp.Expr) -> Node:
        return from_sympy(part, bound)

    if expression.is_Symbol:
        return Node("index" if expression in bound else "var", value=expression.name)
    if isinstance(expression, sp.Indexed):
        return tree.variable(expression.base.name, *map(convert, expression.indices))
    if expression.is_Integer:
        return tree.number(int(expression))
    if expression in (sp.oo, sp.pi, sp.E):
        return {sp.oo: tree.INFINITY, sp.pi: tree.PI, sp.E: tree.call("exp", tree.ONE)}[expression]
    if expression == -sp.oo:
        return Node("neg", tree.INFINITY)
    if expression.is_Float:
        return tree.number(Fraction(str(expression)))
    if expression.is_Add:
        return tree.total(*sorted(map(convert, expression.as_ordered_terms()), key=_term_order))
    if expression.is_Mul or expression.is_Pow or expression.is_Rational:
        return _product(expression, bound)
    if type(expression) in _BINDERS:
        indices = bound | {limits[0] for limits in expression.limits}
        node = from_sympy(expression.function, indices)
        for limits in expression.limits:
            node = Node(_BINDERS[type(expression)], *(from_sympy(p, indices) for p in limits), node)
        return node
    if isinstance(expression, sp.hyper):
        return tree.call(
            "hyp1f1", *map(convert, (*expression.ap, *expression.bq, expression.argument))
        )
    if isinstance(expression, sp.betainc_regularized):
        first, second, _, upper = expression.args
        return tree.call("betainc", *map(convert, (upper, first, second)))
    name = expression.func.__name__
    arguments = map(convert, expression.args)
    return (
        Node("expect", *arguments) if name == "E" else tree.call(_CALLS.get(name, name), *arguments)
    )


def _term_order(term: Node) -> tuple[bool, bool, bool]:
    bare = term[0] if term.kind == "neg" else term
    return term.kind == "neg", bare.kind == "num", bare.has("index")


def _product(expression: sp.Expr, bound: frozenset[sp.Symbol]) -> Node:
    coefficient, rest = expression.as_coeff_Mul()
    size = _fraction(abs(coefficient), rest, bound)
    return Node("neg", size) if coefficient < 0 else size


def _fraction(coefficient: sp.Rational, rest: sp.Expr, bound: frozenset[sp.Symbol]) -> Node:
    above = [tree.number(coefficient.p)] if coefficient.p != 1 else []
    below = [tree.number(coefficient.q)] if coefficient.q != 1 else []
    for factor in rest.as_ordered_factors() if rest != 1 else ():
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        terms = sp.Add.make_args(exponent)
        downstairs = exponent.is_negative or all(t.could_extract_minus_sign() for t in terms)
        downstairs = downstairs or (
            base.is_Add
            and base.has(*bound)
            and not base.has(sp.exp)
            and exponent.is_Add
            and _mostly_negative(terms)
        )
        exponent = -exponent if downstairs and base != -1 else exponent
        node = from_sympy(base, bound)
        node = node if exponent == 1 else Node("pow", node, from_sympy(exponent, bound))
        (below if downstairs and base != -1 else above).append(node)
    above.sort(key=_factor_order)
    if not below:
        return tree.product(*above)
    large = [node for node in above if node.has(*tree.BINDERS) and node.size > 20]
    leading = [node for node in above if _factor_order(node) in (1, 2)] if len(above) > 2 else []
    quotients = []
    for divisor in list(below):
        # Each Gamma(a) stands over its own b**a.
        partner = tree.call("gamma", divisor[1]) if divisor.kind == "pow" else None
        if partner in above:
            quotients.append(
                Node("div", above.pop(above.index(partner)), below.pop(below.index(divisor)))
            )
    middle = [node for node in above if node not in large and node not in leading]
    if below:
        middle = [Node("div", tree.product(*middle), tree.product(*below))]
    return tree.product(*leading, *middle, *quotients, *large)


def _mostly_negative(terms: tuple[sp.Expr, ...]) -> bool:
    return 2 * sum(term.could_extract_minus_sign() for term in terms) > len(terms)


def _factor_order(node: Node) -> int:
    if node.kind == "num":
        return 0
    if node.kind == "pow" and node[0] == tree.number(-1):
        return 1
    if node.kind == "call":
        return {"binom": 2, "exp": 5}.get(node.value, 4)
    return 6 if node.has(*tree.BINDERS) else 3
