"""Claims files: each printed formula, and what it claims to be. They hold no verdicts."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from derive import catalog
from derive._errors import choices
from derive._toml import Table, read_table

# The quantities that give a name a meaning for other formulas.
DEFINING = ("definition", "normaliser", "shape", "rate", "concentration", "split")
OF_A_PARAMETER = (
    *("marginal", "posterior_cdf", "moment", "estimator", "risk", "loss"),
    *("shape", "rate", "concentration"),
)
OF_TIME = (
    *("pdf", "cdf", "survival", "hazard", "reliability", "predictive_density"),
    *("prior_predictive", "failure_density", "failure_survival"),
    *("plug_in_reliability", "plug_in_hazard"),
)
QUANTITIES = tuple(
    dict.fromkeys(
        (
            *OF_TIME,
            *(
                "likelihood",
                "log_likelihood",
                "prior",
                "joint",
                "posterior",
                *OF_A_PARAMETER,
                *DEFINING,
            ),
            *("failure_mean", "prior_probability", "interval", "coverage", "reliability_limit"),
            *("identity", "unknown", "none"),
        )
    )
)
Pairs = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Subject:
    """What, within its quantity, a formula is about. The docs explain each field."""

    prior: str = ""
    of: tuple[str, ...] = ()
    loss: str = ""
    component: int = 0
    order: str = ""
    decay: str = ""
    logs: int = 0
    complete: bool = False
    rank: str = ""
    given: str = ""
    assumption: str = ""
    between: tuple[float, ...] = ()
    tail: str = ""
    set: Pairs = ()
    letters: Pairs = ()


@dataclass(frozen=True)
class Claim:
    label: str
    blocks: tuple[str, ...]
    quantity: str
    cases: tuple[Subject, ...] = (Subject(),)
    any_case: bool = False  # the cases are guesses, of which one is enough
    exhaustive: bool = False  # and one of them must be right
    defines: str = ""
    notation: Pairs = ()
    mended: str = ""
    note: str = ""
    location: str = ""
    damaged: str = ""  # what the copy has visibly lost, so that a failure is not the authors'

    @property
    def latex(self) -> str:
        return " \\\\ ".join(self.blocks)


@dataclass(frozen=True)
class Paper:
    name: str
    source: str
    model: str
    claims: tuple[Claim, ...]
    title: str = ""
    text: str = ""  # which copy of the paper was audited
    censoring: str = "type_ii"
    indices: tuple[str, ...] = ()
    notation: Pairs = ()
    inferred: bool = False  # the claims were read off a manuscript, so doubt counts for the author


_SUBJECT_KEYS = [field.name for field in fields(Subject)]
_TEXTS = ("defines", "mended", "damaged", "note", "location")
_CHOICES = {
    "rank": ("survivor", "next", "kth"),
    "given": ("parameters", "joint"),
    "assumption": ("restart",),
    "tail": ("lower", "upper"),
    "censoring": ("type_i", "type_ii"),
    "quantity": QUANTITIES,
}


def read_paper(path: Path) -> Paper:
    table = read_table(path)
    table.allow(
        *("format", "title", "model", "text", "censoring", "indices", "inferred"),
        *("notation", "cases", "claims"),
    )
    model = table.get("model", str, "")
    if model and model not in catalog.names("models"):
        model = str(path.parent / model)
    claims = tuple(_claim(entry, table.table("cases")) for entry in table.tables("claims"))
    if not claims:
        table.fail("claims", "there are none; is this a claims file?")
    labels = [claim.label for claim in claims]
    for number, label in enumerate(labels):
        if label in labels[:number]:
            table.fail(f"claims[{number + 1}].label", f"{label!r} is used twice")
    return Paper(
        name=path.stem,
        source=path.name,
        model=model,
        claims=claims,
        title=table.get("title", str, path.stem),
        text=table.get("text", str, ""),
        censoring=chosen(table, "censoring", "type_ii"),
        indices=tuple(table.values("indices", str, [])),
        notation=notation_of(table),
        inferred=table.get("inferred", bool, False),
    )


def chosen(table: Table, key: str, default: str | None = None) -> str:
    value = table.get(key, str, default)
    if key in table and value not in _CHOICES[key]:
        table.fail(key, f"{value!r} is unknown; {choices(value, _CHOICES[key])}")
    return value


def notation_of(table: Table) -> Pairs:
    notation = table.table("notation")
    return tuple((latex, notation.get(latex, str)) for latex in notation)


def _claim(table: Table, named_cases: Table) -> Claim:
    table.allow(
        *("label", "latex", "quantity", "cases", "any_case", "exhaustive", "defines", "notation"),
        *("mended", "damaged", "note", "location", *_SUBJECT_KEYS),
    )
    common = _subject(table, Subject())
    if isinstance(table.entries.get("cases"), str):
        name = table.get("cases", str)
        if name not in named_cases:
            table.fail("cases", f"{name!r} is not under [cases]; {choices(name, named_cases)}")
        listed = named_cases.tables(name)
    else:
        listed = table.tables("cases")
    for case in listed:
        case.allow(*_SUBJECT_KEYS)
    claim = Claim(
        label=table.get("label", str),
        blocks=tuple(table.values("latex", str)),
        quantity=chosen(table, "quantity"),
        cases=tuple(_subject(case, common) for case in listed) or (common,),
        any_case=table.get("any_case", bool, False),
        exhaustive=table.get("exhaustive", bool, False),
        notation=notation_of(table),
        **{key: table.get(key, str, "") for key in _TEXTS},
    )
    if claim.quantity == "none" and not claim.note:
        table.fail("note", "say why this formula makes no checkable claim")
    return claim


def _subject(table: Table, base: Subject) -> Subject:
    values: dict[str, Any] = {}
    for key in (key for key in _SUBJECT_KEYS if key in table):
        if key in _CHOICES:
            values[key] = chosen(table, key)
        elif key in ("order", "decay") and not isinstance(table.entries[key], str):
            values[key] = f"{table.get(key, float):.12g}"
        elif key in ("of", "between"):
            values[key] = tuple(table.values(key, str) if key == "of" else table.values(key, float))
        elif key == "set":
            values[key] = tuple(table.numbers(key).items())
        elif key == "letters":
            values[key] = tuple(
                (name, table.table(key).get(name, int)) for name in table.table(key)
            )
        else:
            values[key] = table.get(key, type(getattr(base, key)))
    return replace(base, **values)


def paper_as_toml(paper: Paper) -> str:
    head = {"format": 1, "title": paper.title, "model": paper.model, "text": paper.text}
    head |= {"censoring": paper.censoring, "indices": paper.indices, "inferred": paper.inferred}
    parts = [_lines(head.items()), "[notation]\n" + _lines(paper.notation)]
    for claim in paper.claims:
        cases = [{k: v for k in _SUBJECT_KEYS if (v := getattr(c, k))} for c in claim.cases]
        entry: dict[str, Any] = {"label": claim.label, "location": claim.location}
        entry["latex"] = claim.blocks[0] if len(claim.blocks) == 1 else claim.blocks
        entry |= {"quantity": claim.quantity, **(cases[0] if len(cases) == 1 else {"cases": cases})}
        entry |= {
            key: getattr(claim, key) for key in ("any_case", "exhaustive", "notation", *_TEXTS)
        }
        parts.append("[[claims]]\n" + _lines(entry.items()))
    return "\n".join(parts)


def _lines(entries: Iterable[tuple[str, Any]]) -> str:
    return "".join(f"{_key(key)} = {_toml(value)}\n" for key, value in entries if value)


def _key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else _toml(key)


def _toml(value: Any) -> str:
    """Not a TOML library's output, because those double every backslash in a formula."""
    if isinstance(value, str):
        if "\\" in value and value.isprintable() and "'''" not in value and value[-1] != "'":
            return f"'''{value}'''" if "'" in value else f"'{value}'"
        return json.dumps(value, ensure_ascii=False).replace("\x7f", " ")
    if isinstance(value, tuple) and value and isinstance(value[0], tuple):
        value = dict(value)
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value)
