"""What printed letters mean: the field's usual notation, and a paper's own table over it."""

from derive._errors import DeriveError, choices
from derive.audit.claims.records import Pairs
from derive.audit.quantities.symbols import Symbols
from derive.latex.reader import read
from derive.latex.tokens import UnreadableError, tokenize
from derive.latex.tree import Node

OF_TIME = ("pdf", "cdf", "survival", "hazard", "predictive")
OF_PARAMETERS = ("likelihood", "prior", "joint", "posterior", "normaliser")
ESTIMATOR = "_estimator"  # after a loss's name, the role of its Bayes estimator
_OTHER_ROLES = ("data", "decision", "parameter", "parameters", "loss_constant")


def usual(symbols: Symbols) -> dict[str, str]:
    """From a letter's key, which is its name and subscripts run together, to its role."""
    likelihood = symbols.likelihood
    variable = likelihood.model.spec.variable.name
    table = {"f": "pdf", "F": "cdf", "bar:F": "survival", "S": "survival", "R": "survival"}
    table |= {"L": "likelihood", "theta": "parameter", "d": "decision", "d*": "decision"}
    table |= {"hat:d": "decision", "delta": "decision", "hat:theta": "decision"}
    table |= dict.fromkeys(("t", "T", "t0", "T0", "tau"), "end")
    table |= dict.fromkeys(("x", "y", variable), "time")
    for role, symbol in symbols.roles.items():
        if symbol.is_Symbol and role not in ("constant", "tails", "lower", "upper", "rank"):
            table[_key(symbol.name)] = role
    table |= {_key(count.name): f"r{number}" for number, count in enumerate(likelihood.counts, 1)}
    for name in symbols.declared:
        table[_key(name)] = name
    return table


def _key(name: str) -> str:
    return name.replace("_", "")


def stated(pairs: Pairs, symbols: Symbols) -> dict[str, str]:
    """A notation table, whose keys are LaTeX and whose values are roles or the spec's names."""
    roles = [*symbols.roles, *OF_TIME, *OF_PARAMETERS, *_OTHER_ROLES]
    roles += [loss + ESTIMATOR for loss in symbols.likelihood.model.losses]
    table = {}
    for latex, role in pairs:
        if role not in roles:
            raise DeriveError(
                f"notation: {role!r} is not a role or a name in the spec; {choices(role, roles)}"
            )
        table[key_of(latex)] = role
    return table


def key_of(latex: str) -> str:
    return symbol_of(latex).key


def symbol_of(latex: str) -> Node:
    try:
        node = read(tokenize(latex)[0], lambda _: "declared")
    except UnreadableError:
        node = None
    if node is None or node.kind != "sym":
        raise DeriveError(f"notation: {latex!r} is not one symbol, such as '\\lambda_1' or 't_0'")
    return node
