"""A whitelist parser for arithmetic. Text becomes SymPy objects and is never run as code."""

import re
from collections.abc import Callable, Mapping
from fractions import Fraction

import sympy as sp

from derive._errors import SpecError, choices
from derive.spec.functions import Phi, betainc, gammainc, gammaincc

MAX_LENGTH = 4000
MAX_DEPTH = 40
MAX_EXPONENT = 200
MAX_BITS = 1000

_FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    "exp": sp.exp,
    "log": sp.log,
    "ln": sp.log,
    "sqrt": sp.sqrt,
    "gamma": sp.gamma,
    "Gamma": sp.gamma,
    "beta": sp.beta,
    "expm1": lambda z: sp.exp(z) - 1,
    "log1p": lambda z: sp.log(1 + z),
    "Phi": Phi,
    "erf": lambda z: 2 * Phi(sp.sqrt(2) * z) - 1,
    "erfc": lambda z: 2 * Phi(-sp.sqrt(2) * z),
    "gammainc": gammainc,
    "gammaincc": gammaincc,
    "betainc": betainc,
    "loggamma": lambda z: sp.log(sp.gamma(z)),
    "digamma": lambda z: sp.polygamma(0, z),
    "trigamma": lambda z: sp.polygamma(1, z),
    "atan": sp.atan,
    "sin": sp.sin,
    "cos": sp.cos,
    "sinh": lambda z: sp.exp(z) * (1 - sp.exp(-2 * z)) / 2,
    "cosh": lambda z: (sp.exp(z) + sp.exp(-z)) / 2,
    "tanh": lambda z: (1 - sp.exp(-2 * z)) / (1 + sp.exp(-2 * z)),
}
_ARITIES = {"beta": 2, "gammainc": 2, "gammaincc": 2, "betainc": 3}
_CONSTANTS = {"pi": sp.pi, "e": sp.E, "E": sp.E}
_TOKEN = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<name>[A-Za-z_]\w*)|\*\*|[-+*/^(),]",
    re.ASCII,
)


def parse_expression(text: str, names: Mapping[str, sp.Expr]) -> sp.Expr:
    """Read Python arithmetic over `names`; `^` is a power too. Decimals are kept exact."""
    if len(text) > MAX_LENGTH:
        raise SpecError(f"the expression is longer than the limit of {MAX_LENGTH} characters")
    parser = _Parser(text, names)
    expression = parser.sum(0)
    if parser.next:
        parser.unexpected("an operator (write products with *)")
    if expression.has(sp.nan, sp.zoo, sp.I):
        raise SpecError("the expression has no real value: it divides by zero, or is complex")
    return expression


class _Parser:
    def __init__(self, text: str, names: Mapping[str, sp.Expr]) -> None:
        self.text, self.names = text, names
        self.next, self.kind, self.start, self.end = "", "", 0, 0
        self.advance()

    def advance(self) -> str:
        taken = self.next
        self.start = len(self.text) - len(self.text[self.end :].lstrip())
        match = _TOKEN.match(self.text, self.start)
        if match:
            self.next, self.kind, self.end = match[0], match.lastgroup or "", match.end()
        elif self.start == len(self.text):
            self.next = self.kind = ""
        else:
            raise SpecError(
                f"{self.text[self.start]!r} at character {self.start + 1} is not allowed; use "
                "numbers, declared names, + - * / ** ^, round brackets and functions such as exp"
            )
        return taken

    def unexpected(self, wanted: str) -> None:
        found = repr(self.next) if self.next else "the end"
        raise SpecError(f"expected {wanted} at character {self.start + 1}, found {found}")

    def close(self) -> None:
        if self.next != ")":
            self.unexpected("')'")
        self.advance()

    def sum(self, depth: int) -> sp.Expr:
        total = self.product(depth)
        while self.next in ("+", "-"):
            sign = 1 if self.advance() == "+" else -1
            total = _bounded(total + sign * self.product(depth))
        return total

    def product(self, depth: int) -> sp.Expr:
        total = self.signed(depth)
        while self.next in ("*", "/"):
            exponent = 1 if self.advance() == "*" else -1
            total = _bounded(total * self.signed(depth) ** exponent)
        return total

    def signed(self, depth: int) -> sp.Expr:
        if depth > MAX_DEPTH:
            raise SpecError(f"the expression is nested deeper than the limit of {MAX_DEPTH}")
        if self.next in ("+", "-"):
            return (1 if self.advance() == "+" else -1) * self.signed(depth + 1)
        base = self.atom(depth)
        if self.next not in ("**", "^"):
            return base
        self.advance()
        return _bounded(base ** _modest(self.signed(depth + 1)))

    def atom(self, depth: int) -> sp.Expr:
        if self.kind == "number":
            return _number(self.advance())
        if self.kind == "name":
            name = self.advance()
            if self.next == "(" and name in _FUNCTIONS:
                return self.call(name, depth)
            if name in self.names:
                return self.names[name]
            if self.next == "(":
                raise SpecError(f"unknown function {name!r}; {choices(name, _FUNCTIONS)}")
            if name in _CONSTANTS:
                return _CONSTANTS[name]
            raise SpecError(f"{name!r} is not declared; {choices(name, self.names)}")
        if self.next != "(":
            self.unexpected("a number, a name or '('")
        self.advance()
        inner = self.sum(depth + 1)
        self.close()
        return inner

    def call(self, name: str, depth: int) -> sp.Expr:
        arguments: list[sp.Expr] = []
        while not arguments or self.next == ",":
            self.advance()
            arguments.append(self.sum(depth + 1))
        self.close()
        wanted = _ARITIES.get(name, 1)
        if len(arguments) != wanted:
            raise SpecError(f"{name} takes {wanted} argument(s), not {len(arguments)}")
        if name not in ("log", "ln", "log1p", "sqrt"):
            for argument in arguments:
                _modest(argument, only_numbers=True)
        return _bounded(_FUNCTIONS[name](*arguments))


def _number(text: str) -> sp.Expr:
    exponent = text.lower().partition("e")[2]
    if len(text) > 60 or (exponent and abs(int(exponent)) > MAX_EXPONENT):
        raise SpecError(f"the number {text[:20]} is too large or too long")
    return sp.Rational(*Fraction(text).as_integer_ratio())


def _modest(exponent: sp.Expr, only_numbers: bool = False) -> sp.Expr:
    """Refuse before SymPy works out a tower of powers, or the root of a huge degree."""
    for term in sp.Add.make_args(exponent):
        coefficient, rest = term.as_coeff_Mul()
        # SymPy turns exp(n*log(z)) into z**n at once.
        computed = rest.is_number or (only_numbers and sp.log in map(type, sp.Mul.make_args(rest)))
        if computed and coefficient.is_Rational:
            size = abs(term) if rest.is_number else abs(coefficient)
            if size.is_comparable and size > MAX_EXPONENT:
                raise SpecError(f"{term} is too large here; the limit is {MAX_EXPONENT}")
    return exponent


def _bounded(expression: sp.Expr) -> sp.Expr:
    for number in expression.atoms(sp.Rational):
        if max(abs(number.p), number.q).bit_length() > MAX_BITS:
            raise SpecError("a number in the expression is too large for floating point")
    for power in expression.atoms(sp.Pow):
        _modest(power.exp)
    return expression
