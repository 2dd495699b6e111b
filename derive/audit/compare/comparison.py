"""Comparing a printed tree with a derived quantity at seeded points."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from derive.audit.claims.scope import NO_BINDINGS, Bindings, Scope
from derive.audit.compare.points import CHECK, FRESH, SEARCH, Conditions, Design, Points
from derive.audit.evaluate.arithmetic import FLOAT, PRECISE, Arithmetic, Number
from derive.audit.evaluate.errors import NoValueError, UnsupportedError
from derive.audit.evaluate.values import Point, evaluate
from derive.latex.tree import Node

_QUADRATURE_TOLERANCE = 1e-7


@dataclass
class Comparison:
    scope: Scope
    points: Points
    conditions: Conditions
    forms: tuple[Node, ...]
    vary: frozenset[str] = frozenset()  # if not empty, a constant factor is allowed
    bindings: Bindings = NO_BINDINGS
    prepare: Callable[[Point, Arithmetic], Point] | None = None
    _wanted: dict[tuple[Design, Arithmetic], list[Number]] = field(default_factory=dict, init=False)

    def resolve(self, printed: Node) -> Node:
        return self.scope.resolve(printed, self.bindings)

    def point(
        self, design: Design, arithmetic: Arithmetic, vary: frozenset[str] = frozenset()
    ) -> Point:
        point = self.points.get(design, self.conditions, arithmetic, vary)
        return self.prepare(point, arithmetic) if self.prepare else point

    def value(self, resolved: Node, design: Design, arithmetic: Arithmetic) -> Number:
        """Up to a constant, the value is a ratio between two values of the parameters."""
        value = evaluate(resolved, self.point(design, arithmetic), arithmetic)
        if not self.vary:
            return value
        other = evaluate(resolved, self.point(design, arithmetic, self.vary), arithmetic)
        if not other:
            raise NoValueError("it vanishes")
        return value / other

    def wanted(self, design: Design, arithmetic: Arithmetic) -> list[Number]:
        if (design, arithmetic) not in self._wanted:
            try:
                forms = self.forms[:1] if self.vary else self.forms
                values = [self.value(form, design, arithmetic) for form in forms]
            except NoValueError:
                raise UnsupportedError from None
            self._wanted[design, arithmetic] = values
        return self._wanted[design, arithmetic]

    def first_mismatch(
        self, printed: Node, designs: Iterable[Design], arithmetic: Arithmetic
    ) -> Design | None:
        """The first point after which no form of the derived quantity is left that fits."""
        resolved = self.resolve(printed)
        fitting = set(range(len(self.forms)))
        for design in designs:
            value = self.value(resolved, design, arithmetic)
            tolerance = arithmetic.tolerance
            if resolved.has("int") or self.prepare or self.forms[0].has("int"):
                tolerance = _QUADRATURE_TOLERANCE
            wanted = self.wanted(design, arithmetic)
            fitting &= {
                k for k, other in enumerate(wanted) if abs(value - other) <= tolerance * abs(other)
            }
            if not fitting:
                return design
        return None

    def _fits(self, printed: Node, designs: Iterable[Design], arithmetic: Arithmetic) -> bool:
        try:
            return self.first_mismatch(printed, designs, arithmetic) is None
        except (NoValueError, UnsupportedError):
            return False

    def seems_right(self, printed: Node) -> bool:
        """Quickly, in floating point."""
        return self._fits(printed, SEARCH, FLOAT)

    def is_right(self, printed: Node) -> bool:
        return self._fits(printed, CHECK, PRECISE)

    def confirms(self, repaired: Node) -> bool:
        """In high precision, at points that the search never saw."""
        return self._fits(repaired, FRESH, PRECISE)
