"""From a TOML file to a validated `Spec`."""

import keyword
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import get_args

import sympy as sp

from derive._errors import SpecError, choices
from derive._toml import Table, read_table
from derive.spec.expression import parse_expression
from derive.spec.records import (
    DECISION,
    THETA,
    ComponentSpec,
    Domains,
    Form,
    Interval,
    LossSpec,
    PriorSpec,
    Spec,
    Structure,
)

MAX_COMPONENTS = 8
_FORMS: tuple[Form, ...] = get_args(Form)
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")
_INTERVAL = re.compile(r"\s*([(\[])([^,]+),([^,]+)([)\]])\s*")
# Constants and hyperparameters are passed as keywords beside these arguments.
_ARGUMENTS = ("time", "cause", "count", "prior", "parameter", "loss", "size", "rng", "self", "inf")


def read_spec(path: Path) -> Spec:
    return spec_from_table(read_table(path, SpecError))


def spec_from_table(table: Table) -> Spec:
    table.allow(
        *("format", "name", "title", "variable", "parameters", "constants"),
        *("components", "priors", "losses", "structure", "covariates", "targets"),
    )
    name = _name(table, "name", table.get("name", str))
    if keyword.iskeyword(name):
        table.fail("name", f"{name!r} cannot name a generated module; choose another name")
    constants = _domains(table.table("constants"), taken=())
    parameters = _domains(table.table("parameters", required=True), taken=constants)
    if not parameters:
        table.fail("parameters", "declare at least one unknown parameter")
    covariates = _domains(table.table("covariates"), taken=[*constants, *parameters])
    symbols = [*parameters, *constants, *covariates]
    variables = _domains(table.table("variable", True), symbols, [*constants, *parameters])
    if len(variables) != 1:
        table.fail("variable", 'declare exactly one, as in variable = { x = "(0, inf)" }')
    [(variable, support)] = variables.items()
    if any(end.has(*parameters) and not end.is_Symbol for end in support.ends):
        table.fail(
            "variable", "an end that is unknown must be a parameter by itself; reparameterise"
        )
    structure = next(
        (s for s in get_args(Structure) if s == table.get("structure", str, "mixture")), None
    )
    if structure is None:
        table.fail("structure", choices(table.get("structure", str), get_args(Structure)))
    priors, targets = table.table("priors"), table.table("targets")
    if not priors.entries:
        table.fail("priors", 'give at least one, such as [priors.jeffreys] density = "jeffreys"')
    return Spec(
        source=table.source,
        name=name,
        title=" ".join(table.get("title", str, name).split()),
        variable=variable,
        support=support,
        parameters=parameters,
        constants=constants,
        components=_components(table, variable, symbols, structure),
        priors={
            key: _prior(priors, key, [variable, *covariates], [*parameters, *constants])
            for key in priors
        },
        losses=read_losses(table.table("losses")),
        structure=structure,
        covariates=covariates,
        targets={name: _target(targets, name, symbols, parameters) for name in targets},
    )


def _target(table: Table, name: str, symbols: list[sp.Symbol], parameters: Domains) -> sp.Expr:
    if _name(table, name, name) in (symbol.name for symbol in symbols):
        table.fail(name, "this name is already declared")
    expression = _expression(table, name, symbols)
    if not expression.has(*parameters):
        table.fail(name, "a target must depend on a parameter")
    return expression


def read_losses(losses: Table) -> dict[str, LossSpec]:
    found = {}
    for name in losses:
        table = losses.table(_name(losses, name, name))
        table.allow("loss", "constants")
        constants = _domains(table.table("constants"), taken=(THETA, DECISION))
        loss = _expression(table, "loss", [THETA, DECISION, *constants])
        found[name] = LossSpec(name, loss, tuple(constants.items()), table.source)
    return found


def _components(
    table: Table, variable: sp.Symbol, symbols: list[sp.Symbol], structure: Structure
) -> tuple[ComponentSpec, ...]:
    entries = table.tables("components")
    if not 1 <= len(entries) <= MAX_COMPONENTS:
        table.fail("components", f"give 1 to {MAX_COMPONENTS} [[components]], not {len(entries)}")
    components = []
    for entry in entries:
        entry.allow("weight", *_FORMS)
        forms = [form for form in _FORMS if form in entry]
        if len(forms) != 1:
            entry.fail("", f"give exactly one of {', '.join(_FORMS)}")
        if "weight" in entry and structure != "mixture":
            entry.fail("weight", f'only a mixture has weights, and the structure is "{structure}"')
        weighted = (len(entries) > 1 and structure == "mixture") or "weight" in entry
        weight = _expression(entry, "weight", symbols) if weighted else sp.S.One
        expression = _expression(entry, forms[0], [variable, *symbols])
        components.append(ComponentSpec(f"{entry.key}.{forms[0]}", forms[0], expression, weight))
    return tuple(components)


def _prior(
    priors: Table, name: str, others: list[sp.Symbol], symbols: list[sp.Symbol]
) -> PriorSpec:
    table = priors.table(_name(priors, name, name))
    table.allow("density", "hyperparameters")
    hyperparameters = _domains(table.table("hyperparameters"), taken=[*others, *symbols])
    density = None
    if str(table.entries.get("density")).strip().lower() != "jeffreys":
        density = _expression(table, "density", [*symbols, *hyperparameters])
    for symbol in hyperparameters:
        if density is None or not density.has(symbol):
            table.fail(f"hyperparameters.{symbol}", "the density does not use it")
    return PriorSpec(name, density, hyperparameters)


def _name(table: Table, key: str, name: str) -> str:
    if not _NAME.fullmatch(name):
        table.fail(
            key,
            f"{name[:50]!r} is not a valid name: use a letter from A to Z, then at most 39 "
            "letters, digits or underscores",
        )
    return name


def _expression(table: Table, key: str, symbols: Iterable[sp.Symbol]) -> sp.Expr:
    is_number = type(table.entries.get(key)) in (int, float)
    text = repr(table.entries[key]) if is_number else table.get(key, str)
    return _parsed(table, key, text, {symbol.name: symbol for symbol in symbols})


def _parsed(table: Table, key: str, text: str, names: Mapping[str, sp.Expr]) -> sp.Expr:
    try:
        return parse_expression(text, names)
    except SpecError as error:
        table.fail(key, str(error))


def _domains(table: Table, taken: Iterable[sp.Symbol], known: Iterable[sp.Symbol] = ()) -> Domains:
    taken_names = {symbol.name for symbol in taken}
    domains = {}
    for name in table:
        if _name(table, name, name) in taken_names:
            table.fail(name, "this name is already declared")
        if name in _ARGUMENTS:
            table.fail(name, f"{name!r} is reserved; choose another name")
        interval = _interval(table, name, {symbol.name: symbol for symbol in known})
        sign = "positive" if interval.low.is_nonnegative else "real"
        domains[sp.Symbol(name, **{sign: True})] = interval
    return domains


def _interval(table: Table, key: str, known: Mapping[str, sp.Expr]) -> Interval:
    text = table.get(key, str)
    match = _INTERVAL.fullmatch(text)
    if not match:
        table.fail(key, f'{text[:50]!r} is not an interval such as "(0, inf)" or "[-1, 1]"')
    infinite = {"inf": sp.oo, "+inf": sp.oo, "-inf": -sp.oo}
    low, high = (
        infinite.get(end.strip().lower()) or _parsed(table, key, end, known)
        for end in match.group(2, 3)
    )
    if low == high or low.is_real is high.is_real is None or (high - low).is_extended_negative:
        table.fail(key, f"the interval {text} is empty or not real")
    closed_low, closed_high = match[1] == "[", match[4] == "]"
    return Interval(low, high, closed_low and low != -sp.oo, closed_high and high != sp.oo)
