"""From a resolved tree to SymPy, node by node. No text is parsed."""

import math
from collections.abc import Callable, Mapping

import sympy as sp

from derive.audit.evaluate.errors import UnsupportedError
from derive.latex.tree import Node

_MAX_NUMBER = 200
_MAX_BITS = 10_000
_MAX_TERMS = 5000
_CALLS: dict[str, Callable[..., sp.Expr]] = {
    "exp": sp.exp,
    "square": lambda x: x,
    "log": sp.log,
    "gamma": sp.gamma,
    "factorial": lambda n: sp.gamma(n + 1),
    "beta": lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
    "binom": lambda n, k: sp.gamma(n + 1) / sp.gamma(k + 1) / sp.gamma(n - k + 1),
    "pi": lambda: sp.pi,
    "infinity": lambda: sp.oo,
}


def combine(node: Node, parts: list[sp.Expr]) -> sp.Expr:
    """An operation or function on operands that are already converted."""
    if node.kind == "num":
        return sp.Rational(node.value)
    sizeable = parts[1:] if node.kind == "pow" else parts if node.kind == "call" else []
    if any(part.is_Rational and abs(part) > _MAX_NUMBER for part in sizeable):
        raise UnsupportedError
    if node.kind == "pow" and parts[1].is_Rational:
        number = parts[0].as_coeff_Mul(rational=True)[0]
        if max(abs(number.p), number.q).bit_length() * abs(parts[1]) > _MAX_BITS:
            raise UnsupportedError
    if node.kind == "call":
        return _CALLS.get(node.value, sp.Function(f"_{node.value}"))(*parts)
    operations: dict[str, Callable[..., sp.Expr]] = {
        "add": sp.Add,
        "mul": sp.Mul,
        "neg": lambda a: -a,
        "div": lambda a, b: a / b,
        "pow": sp.Pow,
    }
    if node.kind not in operations:
        raise UnsupportedError
    return operations[node.kind](*parts)


def expandable(expression: sp.Expr) -> sp.Expr:
    """The expression, if multiplying it out is a bounded task. SymPy cannot be told to stop."""
    _terms(expression)
    return expression


def _terms(expression: sp.Expr) -> int:
    """At most how many terms it has once it is multiplied out, above or below a fraction bar."""
    inner, terms = [_terms(part) for part in expression.args], 1
    if expression.is_Add:
        terms = sum(inner)
    elif expression.is_Mul:
        terms = math.prod(inner)
    elif expression.is_Pow:
        power = int(abs(expression.exp.as_coeff_Add(rational=True)[0]))
        terms = math.comb(inner[0] + power - 1, inner[0] - 1)
    if terms > _MAX_TERMS:
        raise UnsupportedError
    return terms


def to_sympy(node: Node, symbols: Mapping[str, sp.Symbol]) -> sp.Expr:
    if node.kind == "var" and not node.children:
        return symbols[node.value]
    return combine(node, [to_sympy(child, symbols) for child in node.children])
