"""A model at given constants: its kinds of unit, and the targets that can be named for them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial, reduce

import numpy as np

from ..errors import InputError
from ..numerics import Value
from . import checks
from .description import Model, Structure
from .domain import POSITIVE, UNIT, Axis
from .lifetime import FirstOf, Lifetime, Single, Times, composed
from .questions import Target, Unit
from .targets import hazard, mean_life, quantile, reliability
from .values import Values, names_in

_CALL = re.compile(r"(\w+)\s*(?:\(([^()]*)\))?")
_FORMS = {
    "mean_life": "mean_life",
    "quantile": "quantile(0.1)",
    "reliability": "reliability(TIME)",
    "hazard": "hazard(TIME)",
    "incidence": "incidence(TIME, CAUSE)",
    "reliability_without": "reliability_without(TIME, CAUSE)",
    "precedes": "precedes(1, 2)",
}


class Population:
    def __init__(self, model: Model, known: Values) -> None:
        self.model, self.known, self.law = model, known, checks.law_of(model, known)
        self.weights = tuple(name for c in self.law.components for name in c.weight[:1])
        self._targets: dict[tuple[object, ...], Target] = {}

    @cached_property
    def times(self) -> Times:
        return Times(self.law.support, self.model.parameters)

    @cached_property
    def parts(self) -> list[Single]:
        return [Single(component, self.times) for component in self.law.components]

    @cached_property
    def whole(self) -> Lifetime:
        return composed(self.law, self.parts)

    @property
    def has_samples(self) -> bool:
        return self.law.structure is Structure.SAMPLES and len(self.law.components) > 1

    def index(self, number: object) -> int:
        return checks.whole("the component", number, 1, len(self.parts)) - 1

    def without(self, index: int) -> Lifetime:
        self._require(Structure.COMPETING, "removing a cause")
        return composed(self.law, self.parts[:index] + self.parts[index + 1 :])

    def _require(self, structure: Structure, what: str) -> None:
        if self.law.structure is not structure or len(self.parts) == 1:
            raise InputError(f'{what} needs a model with structure = "{structure.value}"')

    def unit(self, covariates: Mapping[str, float], lifetime: Lifetime | None = None) -> Unit:
        if lifetime is None and self.has_samples:
            raise InputError(
                "each sample has a lifetime of its own; name one, as in reliability(10, 1) or "
                "posterior.component(1)"
            )
        own = lifetime or self.whole
        return Unit(
            own, self._covariates(own.names, covariates), lifetime is None and not covariates
        )

    def _covariates(self, names: frozenset[str], given: Mapping[str, float]) -> Values:
        if missing := [
            name for name in self.model.covariates if name in names and name not in given
        ]:
            raise InputError(
                f"the answer depends on {', '.join(missing)}; give the conditions of use, as in "
                f"posterior.at({missing[0]}=...) or --at {missing[0]}=..."
            )
        return Values({name: np.float64(value) for name, value in given.items()})

    def target(
        self, text: object, covariates: Mapping[str, float], lifetime: Lifetime | None = None
    ) -> Target:
        """A name that the spec declares wins over a built-in one."""
        if not isinstance(text, str):
            raise InputError(f"a parameter or target is named by text, not by {text!r}")
        key = (text, lifetime, *covariates.items())
        if key not in self._targets:
            if len(self._targets) > 1000:
                self._targets.clear()
            self._targets[key] = self._declared(text, covariates) or self._built_in(
                text, covariates, lifetime
            )
        return self._targets[key]

    def _declared(self, text: str, covariates: Mapping[str, float]) -> Target | None:
        name = " - ".join(part.strip() for part in text.split("-"))
        if domain := self.model.parameters.get(name):
            axis = Axis(float(domain.low), float(domain.high))
            return Target(
                name, frozenset([name]), axis, lambda v: _position(v, name, axis), is_parameter=True
            )
        for component in self.law.components:
            if name in component.weight:
                rest = component.weight[-1]
                position = partial(_position_of_rest, rest, self.law.simplex)
                return Target(
                    component.weight[0], names_in(rest), UNIT, position, is_parameter=True
                )
        if stated := self.model.targets.get(name):
            given = self._covariates(stated.position.names, covariates)
            return Target(
                name,
                stated.position.names,
                stated.axis,
                lambda v: stated.position(v.replaced(given)),
            )
        return None

    def _built_in(
        self, text: str, covariates: Mapping[str, float], lifetime: Lifetime | None
    ) -> Target:
        call = _CALL.fullmatch(text.strip())
        if not call or call[1] not in _FORMS:
            known = [*self.model.parameters, *self.weights, *self.model.targets, *_FORMS.values()]
            raise InputError(
                f"unknown parameter {text!r}; the choices are: {', '.join(dict.fromkeys(known))}"
            )
        name, form = call[1], _FORMS[call[1]]
        try:
            numbers = (
                [checks.number(name, float(part)) for part in call[2].split(",")] if call[2] else []
            )
        except ValueError:
            raise InputError(f"{text!r} should hold plain numbers, as in {form}") from None
        wanted = form.count("(") + form.count(",")
        if len(numbers) == wanted + 1 and wanted < 2:
            lifetime = self.parts[self.index(numbers.pop())]
        if len(numbers) != wanted:
            raise InputError(f"{text!r} should be written like {form}")
        if name == "precedes":
            return self._precedes(text, covariates, *map(self.index, numbers))
        if name == "incidence":
            return self._incidence(text, covariates, numbers[0], self.index(numbers[1]))
        if name == "reliability_without":
            name, lifetime = "reliability", self.without(self.index(numbers.pop()))
        builders: dict[str, Callable[..., Target]] = {
            "mean_life": mean_life,
            "quantile": quantile,
            "reliability": reliability,
            "hazard": hazard,
        }
        return replace(builders[name](self.unit(covariates, lifetime), *numbers), name=text)

    def _is_proportional(self, first: int, second: int) -> bool:
        return (min(first, second), max(first, second)) in self.law.proportional

    def _precedes(
        self, text: str, covariates: Mapping[str, float], first: int, second: int
    ) -> Target:
        if first == second:
            raise InputError(f"{text} needs two different components")
        pair = FirstOf([self.parts[first], self.parts[second]])
        given, is_closed = (
            self._covariates(pair.names, covariates),
            self._is_proportional(first, second),
        )

        def position(values: Values) -> Value:
            values = values.replaced(given)
            if is_closed:
                values = self.times.inside(values, np.zeros(()))[0]
                return pair.parts[0].log_hazard(values) - pair.parts[1].log_hazard(values)
            return pair.log_integral(pair.log_first(0), values) - pair.log_integral(
                pair.log_first(1), values
            )

        return Target(text, pair.names, UNIT, position, is_costly=not is_closed)

    def _incidence(
        self, text: str, covariates: Mapping[str, float], time: float, index: int
    ) -> Target:
        """The chance of having failed from one cause, with the others acting too."""
        unit, whole, part = self.unit(covariates), self.whole, self.parts[index]
        if not self.times.domain.low < time < self.times.domain.high:
            raise InputError(f"{text} needs a time within the support {self.times.domain}")
        is_closed = all(
            self._is_proportional(index, k) for k in range(len(self.parts)) if k != index
        )

        def position(values: Values) -> Value:
            values = values.replaced(unit.covariates).at(np.float64(time))
            if not isinstance(whole, FirstOf):
                weight = part.component.log_weight
                logs = part.log_cdf(values) + (weight(values) if weight else 0.0)
            elif is_closed:
                logs = part.log_hazard(values) - whole.log_hazard(values) + whole.log_cdf(values)
            else:
                logs = whole.log_integral(whole.log_first(index), values, stop=np.float64(time))
            logs = self.times.clipped(values, np.minimum(logs, -1e-300), -np.inf, logs)
            return logs - np.log(-np.expm1(logs))

        is_costly = isinstance(whole, FirstOf) and not is_closed
        return Target(text, whole.names, UNIT, position, breaks=(time,), is_costly=is_costly)


def _position(values: Values, name: str, axis: Axis) -> Value:
    if axis == UNIT:
        return values[f"log({name})"] - values[f"log(1 - {name})"]
    key = f"position:{name}"
    return (
        values[key]
        if key in values
        else values[f"log({name})"]
        if axis == POSITIVE
        else axis.position(values[name])
    )


def _position_of_rest(rest: str, simplex: Sequence[str], values: Values) -> Value:
    return values[f"log({rest})"] - reduce(np.logaddexp, (values[f"log({p})"] for p in simplex))
