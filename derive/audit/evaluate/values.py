"""The value of a resolved tree at a point. Trees are compiled to closures, which edits share."""

import functools
import math
import operator
from collections.abc import Callable, Iterable
from functools import lru_cache

from mpmath.libmp import NoConvergence

from derive.audit.evaluate.arithmetic import FLOAT, SERIES, Arithmetic, Number
from derive.audit.evaluate.budget import EVALUATION_STEPS, Budget, spend
from derive.audit.evaluate.errors import NoValueError, TooLargeError, UnsupportedError
from derive.audit.evaluate.kernel_sum import KernelSum, with_symbols
from derive.latex import tree
from derive.latex.tree import Node

# A point maps each variable's name, or an array's (name, *subscripts), to its number.
Slot = str | tuple[str | int, ...]
Point = dict[Slot, Number]
Closure = Callable[[Point], Number]
MEMO, RATES, WEIGHTS = "#memo", "#rates", "#weights"
# With nothing but a point to go on, E[...] is the mean over these multiples of its parameters.
_ATOMS = ((2, 10), (3, 7), (5, 13))
_MAX_TERMS = 3000
_SERIES_STEPS, _POLYNOMIAL_STEPS = 1000, 4


def evaluate(node: Node, point: Point, arithmetic: Arithmetic) -> Number:
    try:
        with Budget(EVALUATION_STEPS):
            spend(node.size * arithmetic.cost)
            value = _compiled(node, arithmetic)(point)
        if not abs(value) < math.inf:
            raise OverflowError
    except KeyError:
        raise NoValueError("it uses an index or an observation that does not exist") from None
    except ZeroDivisionError:
        raise NoValueError("it divides by zero") from None
    except OverflowError:
        raise NoValueError("a term is infinite or overflows") from None
    except (ArithmeticError, ValueError):
        raise NoValueError("a function is taken at a pole, or outside its domain") from None
    except NoConvergence:
        raise UnsupportedError from None
    return value


@lru_cache(maxsize=200_000)
def free(node: Node) -> frozenset[Node]:
    """The variables, indices and unknown symbols that the value depends on."""
    if node.kind in ("var", "index", "unknown") and not node.children:
        return frozenset([node])
    if node.kind not in tree.BINDERS:
        return frozenset().union(*map(free, node.children))
    outside = (child for k, child in enumerate(node.children) if k not in (0, 3))
    bound = {node[0], *node[0].children}
    return (free(node[3]) - bound).union(*map(free, outside))


def _slot(node: Node) -> str:
    return f"#{node.value}" if node.kind == "index" else str(node.value)


@lru_cache(maxsize=100_000)
def _compiled(node: Node, arithmetic: Arithmetic) -> Closure:
    closure = _BUILDERS.get(node.kind, _operation)(node, arithmetic)
    if node.kind not in tree.BINDERS or any(leaf.kind == "index" for leaf in free(node)):
        return closure

    def remembered(point: Point) -> Number:
        memo = point[MEMO]
        if node not in memo:
            memo[node] = closure(point)
        return memo[node]

    return remembered


def _number(node: Node, arithmetic: Arithmetic) -> Closure:
    value = arithmetic.number(node.value)
    return lambda _: value


def _variable(node: Node, arithmetic: Arithmetic) -> Closure:
    name = _slot(node)
    if not node.children:
        return lambda point: point[name]
    subscripts = [_compiled(child, arithmetic) for child in node.children]
    return lambda point: point[(name, *[_whole(subscript(point)) for subscript in subscripts])]


def _unknown(node: Node, _: Arithmetic) -> Closure:
    def fail(_: Point) -> Number:
        if node.kind == "unsupported":
            raise UnsupportedError
        raise NoValueError(f"{node.value} has no value")

    return fail


def _whole(value: Number) -> int:
    if isinstance(value, KernelSum) or value != int(value):
        raise NoValueError("a limit or subscript is not a whole number")
    return int(value)


def _operation(node: Node, arithmetic: Arithmetic) -> Closure:
    parts = [_compiled(child, arithmetic) for child in node.children]
    if node.kind == "neg":
        return lambda point: -parts[0](point)
    if node.kind in ("add", "mul") and len(parts) > 2:
        combine: Callable[[list[Number]], Number] = _in_turn if node.kind == "add" else math.prod
        return lambda point: combine([part(point) for part in parts])
    if node.kind == "call":
        if node.value not in arithmetic.functions:
            return _unknown(Node("unsupported"), arithmetic)
        function = arithmetic.functions[node.value]
        if node.value not in SERIES:
            return lambda point: function(*[part(point) for part in parts])

        def series(point: Point) -> Number:
            spend(_SERIES_STEPS)
            return function(*[part(point) for part in parts])

        return series
    first, second = parts
    power = arithmetic.power
    operations: dict[str, Closure] = {
        "add": lambda point: first(point) + second(point),
        "mul": lambda point: first(point) * second(point),
        "div": lambda point: first(point) / second(point),
        "pow": lambda point: power(first(point), second(point)),
    }
    return operations[node.kind]


def _iterated(node: Node, arithmetic: Arithmetic) -> Closure:
    slot = _slot(node[0])
    low, high, body, *degree = (_compiled(child, arithmetic) for child in node.children[1:])
    one, steps = arithmetic.number(tree.ONE.value), (node[3].size + 2) * arithmetic.cost

    def closure(point: Point) -> Number:
        start, stop = _whole(low(point)), _whole(high(point))
        if stop - start > _MAX_TERMS:
            raise TooLargeError
        spend(max(stop - start + 1, 0) * steps)
        outer, values = point.get(slot), []
        try:
            for index in range(start, stop + 1):
                point[slot] = one * index
                values.append(body(point))
        finally:
            point[slot] = outer
            if outer is None:
                del point[slot]
        if node.kind == "chain":
            return _symmetric(values, _whole(degree[0](point)), node.value == "<", point[MEMO])
        return _in_turn([0 * one, *values]) if node.kind == "sum" else math.prod(values, start=one)

    return closure


def _symmetric(
    values: list[Number], degree: int, strict: bool, memo: dict[object, Number]
) -> Number:
    """The elementary symmetric polynomial, or the complete one if indices may repeat."""
    if not 0 <= degree <= _MAX_TERMS:
        return 0
    top = max(degree, len(values))
    key = (tuple(values), top, strict)
    if key not in memo:
        spend(top * len(values) * _POLYNOMIAL_STEPS)
        sums = memo[key] = [1] + [0] * top
        for value in values:
            for k in range(top, 0, -1) if strict else range(1, top + 1):
                sums[k] += value * sums[k - 1]
    return memo[key][degree]


def _expectation(node: Node, arithmetic: Arithmetic) -> Closure:
    body = _compiled(node[0], arithmetic)

    def closure(point: Point) -> Number:
        spend(len(_ATOMS) * (node.size + len(point)) * arithmetic.cost)
        total = 0
        for weight, multiple in _ATOMS:
            moved = {name: point[name] * multiple / 14 for name in point[RATES] + point[WEIGHTS]}
            total += weight * body({**point, **moved, MEMO: {}}) / 10
        return total

    return closure


def _integral(node: Node, arithmetic: Arithmetic) -> Closure:
    names = [_slot(each) for each in node[0].children or node.children[:1]]
    limits = [_compiled(limit, arithmetic) for limit in node.children[1:3] if limit != tree.OPEN]

    def closure(point: Point) -> Number:
        weights = tuple(point[WEIGHTS])
        groups = [[name] for name in names if name not in weights]
        groups += (
            [among_weights]
            if (among_weights := [name for name in names if name in weights])
            else []
        )
        stated = [limit(point) for limit in limits]
        if not stated and not set(names) <= {*point[RATES], *weights}:
            raise UnsupportedError
        try:
            symbols: Point = {name: KernelSum.symbol(name, weights) for name in names}
            value = _compiled(node[3], with_symbols(arithmetic))({**point, **symbols, MEMO: {}})
            for group in groups:
                low, high = stated or (0, 1 if group[0] in weights else math.inf)
                value = (KernelSum({}, weights) + value).integral(group, low, high, arithmetic)
            return value
        except UnsupportedError:
            if len(names) > 1 or any(isinstance(value, KernelSum) for value in point.values()):
                raise
        return _quadrature(node, point, *(stated or (0, 1 if among_weights else math.inf)))

    return closure


def _quadrature(node: Node, point: Point, low: Number, high: Number) -> float:
    from scipy import integrate  # slow to import

    if any(inner.kind == "int" and inner[0].kind != "var" for _, inner in node[3].walk()):
        raise UnsupportedError
    body, slot = _compiled(node[3], FLOAT), _slot(node[0])
    floats = {k: v if isinstance(v, dict | list) else float(v) for k, v in point.items()}
    low, high = float(low), float(high)

    def integrand(y: float) -> float:
        # In the logarithm of the distance from the lower limit, a singularity there is a tail.
        step = math.exp(min(y, 700))
        spend(node[3].size + len(floats))
        try:
            return float(body({**floats, slot: low + step, MEMO: {}}) * step) if step else 0.0
        except (OverflowError, ZeroDivisionError):
            if abs(y) < 30:
                raise
            return 0.0

    if not -math.inf < low < high:
        raise UnsupportedError
    # With the full output SciPy reports trouble there, and gives no warning.
    value, error, *_ = integrate.quad(
        integrand, -math.inf, math.log(high - low), epsabs=0, epsrel=1e-10, full_output=True
    )
    if not error <= 1e-8 * abs(value):
        raise UnsupportedError
    return value


_BUILDERS: dict[str, Callable[[Node, Arithmetic], Closure]] = {
    "num": _number,
    "var": _variable,
    "index": _variable,
    "unknown": _unknown,
    "unsupported": _unknown,
    "sum": _iterated,
    "prod": _iterated,
    "chain": _iterated,
    "expect": _expectation,
    "int": _integral,
}


def _in_turn(terms: Iterable[Number]) -> Number:
    """Not `sum`, which from Python 3.12 compensates rounding, as a reader's program would not."""
    return functools.reduce(operator.add, terms, 0)
