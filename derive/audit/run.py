"""Auditing a catalogue paper, a claims file or a manuscript."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from derive import catalog
from derive._deadline import deadline
from derive._errors import DeriveError
from derive._toml import read_table
from derive.audit.claims import Pairs, Paper, chosen, notation_of, paper_as_toml, read_paper
from derive.audit.host import isolated
from derive.audit.judge import judge
from derive.audit.manuscript.inference import infer
from derive.audit.manuscript.links import PART
from derive.audit.notation import key_of, stated, symbol_of
from derive.audit.quantities import Quantities
from derive.audit.results import VERDICTS, Audit, Finding
from derive.audit.symbols import Symbols
from derive.catalog import Source
from derive.latex.tokens import Tokens, UnreadableError, tokenize
from derive.symbolic.model import Model, load_model

SECONDS = 1800  # only ever aborts; counts of steps bound the work on each formula
_MANUSCRIPTS = (".tex", ".ltx", ".latex", ".md", ".markdown", ".txt", ".qmd", ".rmd")


@isolated()
def audit_paper(
    source: Source,
    model: Source | None = None,
    *,
    notation: Source | None = None,
    symbols: Mapping[str, str] | None = None,
    censoring: str | None = None,
) -> Audit:
    """Check the formulas of a catalogue paper, a claims file, or a LaTeX or Markdown manuscript.

    `notation` is a notation file, and `symbols` maps further letters to the spec's names.
    """
    paper, derived = _paper(source, model, notation, symbols, censoring)
    late = DeriveError(
        f"{paper.source}: the audit was stopped after {SECONDS // 60} minutes, with no verdicts. "
        "Audit it in parts, or on a faster machine"
    )
    try:
        with deadline(SECONDS, late):
            audit = judge(paper, derived)
    except RecursionError:
        # The room left on the stack is the caller's affair, so it must not decide a verdict.
        raise DeriveError(f"{paper.source}: a formula is nested too deeply to audit") from None
    if paper.inferred:
        _worst_part_keeps_the_number(audit.formulas)
        scheme = (
            "at a fixed time"
            if paper.censoring == "type_i"
            else "at the last failure; a formula for a fixed end is accepted too"
        )
        audit.notes.append(
            f"Each claim was inferred from the formula's left side and the text before it. "
            f"The test is taken to end {scheme}."
            + "".join(f" {key} counts the failures." for key, role in paper.notation if role == "r")
        )
    return audit


@isolated()
def draft_claims(
    source: Source,
    model: Source | None = None,
    *,
    notation: Source | None = None,
    symbols: Mapping[str, str] | None = None,
    censoring: str | None = None,
) -> str:
    """What is understood of a manuscript, as the text of a claims file to correct and audit."""
    return paper_as_toml(_paper(source, model, notation, symbols, censoring)[0])


def _paper(
    source: Source,
    model: Source | None,
    notation: Source | None,
    symbols: Mapping[str, str] | None,
    censoring: str | None,
) -> tuple[Paper, Model]:
    path, symbols = catalog.locate("claims", source), symbols or {}
    if censoring not in (None, "type_i", "type_ii"):
        raise DeriveError(f"censoring is type_i or type_ii, not {censoring!r}")
    pairs = _symbol_pairs(symbols)
    if notation is not None:
        table = read_table(Path(notation))
        table.allow("format", "notation", "censoring")
        pairs, stated_censoring = (
            _overridden(notation_of(table), pairs),
            chosen(table, "censoring", ""),
        )
        censoring = censoring or stated_censoring or None
    if path.suffix.lower() == ".toml":
        paper = read_paper(path)
        if model is None and not paper.model:
            raise DeriveError(f"{path} names no model; give one with --model")
        model = paper.model if model is None else model
        derived = load_model(model)
        paper = replace(
            paper,
            model=_model_name(model),
            notation=_overridden(paper.notation, pairs),
            censoring=censoring or paper.censoring,
        )
        stated(paper.notation, Symbols(derived))
    elif path.suffix.lower() not in _MANUSCRIPTS:
        raise DeriveError(
            f"{path} is not a claims file (.toml) or a manuscript's source (.tex or .md)"
        )
    elif model is None:
        raise DeriveError(
            "a manuscript needs its model: give --model, a name from `derive list` or a spec"
        )
    else:
        derived = load_model(model)
        paper = infer(path, Quantities(derived), _model_name(model), pairs, censoring)
    _refuse_unused(symbols, paper)
    return paper, derived


def _model_name(model: Source) -> str:
    """As a draft must state it, wherever that is saved."""
    return str(model) if model in catalog.names("models") else str(Path(model).resolve())


def _symbol_pairs(symbols: Mapping[str, str]) -> Pairs:
    if not isinstance(symbols, Mapping) or not all(
        isinstance(text, str) for pair in symbols.items() for text in pair
    ):
        raise DeriveError(r"symbols maps LaTeX to names, as in {r'\lambda': 'theta'}")
    meanings: dict[str, str] = {}
    for latex, name in symbols.items():
        if (other := meanings.setdefault(key_of(latex), name)) != name:
            raise DeriveError(f"the symbol {latex} is given two meanings, {other} and {name}")
    return tuple(symbols.items())


def _overridden(pairs: Pairs, later: Pairs) -> Pairs:
    return tuple((dict(pairs) | dict(later)).items())


def _refuse_unused(symbols: Mapping[str, str], paper: Paper) -> None:
    """A notation file may serve many papers, but a symbol given for this one is meant to apply."""
    if not symbols:
        return
    printed = set[str]()
    for claim in paper.claims:
        try:
            printed |= _letters(tokenize(f"{claim.latex} {claim.defines}", lenient=True)[0])
        except UnreadableError:
            printed |= set(re.findall(r"(?<=\\)[A-Za-z]+|[A-Za-z]", claim.latex))
    for latex in symbols:
        letter = symbol_of(latex).value.rpartition(":")[2].rstrip("*'")
        if letter in _letters(tokenize(latex)[0]) - printed:
            raise DeriveError(f"the symbol {latex} is in no formula of {paper.source}")


def _letters(tokens: Tokens) -> set[str]:
    inner = (_letters(token.items) for token in tokens if token.items)
    return {token.text.lstrip("\\@") for token in tokens}.union(*inner)


def _worst_part_keeps_the_number(findings: list[Finding]) -> None:
    """A display with several equations is as wrong as the worst of them."""

    def rank(finding: Finding) -> int:
        is_idle = finding.verdict == "skipped" and finding.quantity.startswith(
            ("defin", "no claim")
        )
        return len(VERDICTS) if is_idle else VERDICTS.index(finding.verdict)

    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.label.partition(PART)[0], []).append(finding)
    renamed: dict[str, str] = {}
    for number, parts in groups.items():
        parts.sort(key=lambda finding: (len(finding.label), finding.label))
        worst = min(parts, key=rank)
        if worst is not parts[0] and not number.startswith("line "):
            worst.notes.append(f"It is part {parts.index(worst) + 1} of {len(parts)}.")
            renamed |= {parts[0].label: f"{number}{PART}1", worst.label: number}
    for finding in findings:
        finding.label = renamed.get(finding.label, finding.label)
        finding.inherits = [renamed.get(label, label) for label in finding.inherits]
