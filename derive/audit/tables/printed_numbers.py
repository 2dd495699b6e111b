"""A printed figure beside ours, and the checks that need no simulation."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import sympy as sp
from scipy import stats

from derive._toml import Table
from derive.codegen.loader import estimators
from derive.fitting.elicitation import elicit, interval_probabilities
from derive.symbolic.losses import Loss, Moment, standard_losses


@dataclass(frozen=True)
class PrintedNumber:
    table: str
    cell: str
    printed: str
    verdict: str  # agrees, differs, undefined, unreadable or skipped
    ours: float | None = None
    allowed: float | None = None  # the largest difference that would still agree
    remark: str | None = None


def rounding(printed: str) -> float:
    """Half a unit in the last printed place."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def compared(
    table: str, cell: str, printed: str, ours: float, slack: float = 0.0, remark: str | None = None
) -> PrintedNumber:
    allowed = slack + rounding(printed) * (1 + 1e-9)
    verdict = "agrees" if abs(float(printed) - ours) <= allowed else "differs"
    return PrintedNumber(
        table, cell, printed, verdict, float(f"{ours:.6g}"), float(f"{allowed:.2g}"), remark
    )


def summary(entry: Table) -> Iterator[PrintedNumber]:
    """Statistics of a printed data set. Where conventions differ, the nearest counts."""
    data, printed = np.array(entry.values("data", float)), entry.table("printed")
    values, counts = np.unique(data, return_counts=True)
    options = {
        "n": [len(data)],
        "mean": [data.mean()],
        "sd": [data.std(ddof=1), data.std()],
        "se": [stats.sem(data)],
        "mode": list(values[counts == counts.max()]),
        "median": [np.median(data)],
        "kurtosis": [stats.kurtosis(data, bias=bias) for bias in (True, False)],
        "skewness": [stats.skew(data, bias=bias) for bias in (True, False)],
        "minimum": [data.min()],
        "maximum": [data.max()],
    }
    for name in printed:
        text = printed.get(name, str)
        ours = min(map(float, options[name]), key=lambda value: abs(value - float(text)))
        yield compared(entry.get("name", str), name, text, ours)


def elicitation(entry: Table, model: str) -> Iterator[PrintedNumber]:
    """The stated probabilities, beside those that the printed hyperparameters give."""
    prior, settings, named = entry.get("prior", str), entry.numbers("settings"), estimators(model)
    statements = [tuple(interval) for interval in entry.values("intervals", list)]
    if named.model.priors[prior].hyperparameters.keys() - settings.keys():
        settings |= elicit(model, prior, statements, settings).hyperparameters
    ours = interval_probabilities(named, prior, settings, statements)[0]
    for (low, high, chance), value in zip(statements, ours, strict=True):
        yield compared(
            entry.get("name", str), f"P({low} < X < {high}), {prior} prior", f"{chance:.2f}", value
        )


def identities(entry: Table) -> Iterator[PrintedNumber]:
    """Estimates and risks under several losses all come from a few moments.

    Each figure that brings in one new moment fixes it; every other figure can then be recomputed.
    """
    name, losses = entry.get("name", str), entry.table("losses")
    for place, parameter in enumerate(entry.values("parameters", str)):
        printed = {
            (loss, part): losses.table(loss).get(part, str).split()[place]
            for loss in losses
            for part in ("rule", "risk")
        }
        symbols = {key: sp.Dummy(positive=True) for key in printed}
        formulas = {
            (loss, part): _in_moments(standard_losses()[loss], part) for loss, part in printed
        }
        known: dict[sp.Symbol, sp.Expr] = {}
        sources = []
        # The first row fixes what it can; after it, only estimates do, as they carry more digits.
        first = list(printed)[:2]
        rules = sorted(
            (key for key in printed if key[1] == "rule"),
            key=lambda key: len(formulas[key].free_symbols),
        )
        for key in (*first, *rules):
            if len(unknown := list(formulas[key].free_symbols - known.keys())) == 1:
                known[unknown[0]] = sp.solve(
                    formulas[key].xreplace(known) - symbols[key], unknown[0], check=False
                )[-1]
                sources.append(key)
        for key, text in printed.items():
            cell = f"{parameter}, {key[0]} {'estimate' if key[1] == 'rule' else 'risk'}"
            if key in sources:
                yield PrintedNumber(
                    name,
                    cell,
                    text,
                    "skipped",
                    remark="the causes are unpublished; it fixes a moment, by which other cells "
                    "are checked",
                )
                continue
            formula = formulas[key].xreplace(known)
            used = [source for source in sources if formula.has(symbols[source])]
            corners = itertools.product(
                *(
                    [float(printed[s]) + side * rounding(printed[s]) for side in (-1, 1)]
                    for s in used
                )
            )
            values = [
                float(formula.xreplace({symbols[s]: v for s, v in zip(used, corner, strict=True)}))
                for corner in corners
            ]
            ours, slack = (max(values) + min(values)) / 2, (max(values) - min(values)) / 2
            basis = "from the " + " and ".join(dict.fromkeys(loss for loss, _ in used)) + " rows"
            moved = [
                loss
                for (loss, part), other in printed.items()
                if part == key[1]
                and loss != key[0]
                and abs(float(other) - ours) <= slack + rounding(other)
            ]
            figure = compared(name, cell, text, ours, slack, basis)
            hint = (
                f"; that value is printed in the {moved[0]} row"
                if moved and figure.verdict == "differs"
                else ""
            )
            yield compared(name, cell, text, ours, slack, basis + hint)


def _in_moments(loss: Loss, part: str) -> sp.Expr:
    def shared(moment: Moment) -> sp.Symbol:
        return sp.Symbol(f"m{moment.power}", positive=True)

    return getattr(loss, part).xreplace(
        {symbol: shared(moment) for symbol, moment in loss.moments.items()}
    )
