"""A fit as text, JSON, CSV or an HTML page."""

import base64
import json
import textwrap
from collections.abc import Iterable

from derive._errors import DeriveError
from derive._files import MARK
from derive.documents.tabular import columns_of, shown, text_table
from derive.fitting import statement
from derive.fitting.digits import written
from derive.fitting.result import FAILURES, Fit, reason_of
from derive.fitting.sections import Section, answer, details
from derive.fitting.spreadsheet import fit_csv

FORMATS = ("text", "json", "csv", "html")
_SAMPLED = "A number with +- is from sampled points, and has that standard error of computation."


def check_format(format: str) -> None:
    if format not in FORMATS:
        raise DeriveError(f"unknown format {format!r}; the choices are: {', '.join(FORMATS)}")


def render_fit(fit: Fit, format: str = "text") -> str:
    """As `text`, `json`, `csv`, or a self-contained `html` page with plots."""
    check_format(format)
    if format == "json":
        return json.dumps(fit.as_dict(), indent=2, allow_nan=False) + "\n"
    if format == "csv":
        return fit_csv(fit)
    first, others = answer(fit), details(fit)
    notes = _notes(fit, [first, *others])
    return (_text if format == "text" else _page)(fit, first, others, notes)


def _notes(fit: Fit, sections: Iterable[Section]) -> list[str]:
    notes = list(fit.notes)
    if (test := fit.goodness_of_fit) and not test["is_poor"]:
        notes.append(f"A test finds no clear lack of fit (p = {test['p_value']:.2g}).")
    if fit.log_evidence is not None:
        notes.append(f"Log evidence: {written(fit.log_evidence, 10)}.")
    cells = (cell for section in sections for row in section.rows for cell in row.values())
    if any(cell and " +- " in cell for cell in cells):
        notes.append(_SAMPLED)
    return [*map(shown, notes)]


def paragraphs(texts: Iterable[str]) -> list[str]:
    return [
        textwrap.fill(shown(text), 100, break_long_words=False, break_on_hyphens=False)
        for text in texts
        if text
    ]


def section_text(section: Section) -> str:
    return "\n".join([section.heading, text_table(section.rows), *paragraphs(section.remarks)])


def _text(fit: Fit, first: Section, others: list[Section], notes: list[str]) -> str:
    model = [
        f"{statement.model_title(fit)}.",
        *(f"  {owner}: {formula}" for owner, formula in statement.formulas(fit)),
        *paragraphs([statement.question(fit)]),
    ]
    blocks = [
        [statement.title(fit), f"{MARK}."],
        model,
        statement.reading_lines(fit),
        [section_text(first)],
        paragraphs(f"Warning. {warning}" for warning in fit.warnings),
        paragraphs(notes),
        *([section_text(section)] for section in others),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _page(fit: Fit, first: Section, others: list[Section], notes: list[str]) -> str:
    from derive import _templates
    from derive.documents.images import image  # slow to import
    from derive.fitting.plots import plot_fit

    try:
        picture = base64.b64encode(image(plot_fit(fit), "png")).decode()
    except FAILURES as error:
        picture, notes = "", [*notes, f"The plots cannot be drawn: {reason_of(error)}."]
    return _templates.render(
        "fit.html.j2",
        title=f"{statement.model_title(fit)}: {shown(fit.data.source)}",
        subtitle=statement.title(fit),
        formulas=statement.formulas(fit),
        question=statement.question(fit),
        lines=statement.reading_lines(fit),
        warnings=fit.warnings,
        answer=first,
        notes=notes,
        picture=picture,
        sections=others,
        columns_of=columns_of,
        shown=shown,
    )
