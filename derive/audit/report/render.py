"""An audit as terminal text, Markdown, JSON or one HTML page."""

import json
import textwrap
from collections.abc import Mapping

from derive import _templates
from derive._errors import DeriveError
from derive._files import MARK
from derive.audit.report.cards import Card, summary
from derive.audit.verdicts.codes import VERDICTS
from derive.audit.verdicts.findings import Audit
from derive.documents import typeset
from derive.latex.difference import differences
from derive.latex.plain import plain
from derive.latex.printer import latex

FORMATS = ("text", "md", "html", "json")


def render_audit(audit: Audit, format: str = "text") -> str:
    """As `text`, Markdown (`md`), `json`, or a self-contained `html` page."""
    if format == "json":
        return json.dumps(audit.as_dict(), indent=2) + "\n"
    if format not in FORMATS:
        raise DeriveError(f"unknown format {format!r}; the choices are: {', '.join(FORMATS)}")
    cards = [Card(number, finding) for number, finding in enumerate(audit.formulas, 1)]
    if format == "text":
        return _text(audit, cards)
    context = {
        "title": f"Audit: {audit.title}",
        "audit": audit,
        "summary": summary(audit),
        "cards": cards,
    }
    return _markdown(audit, cards, context) if format == "md" else _html(audit, cards, context)


def _text(audit: Audit, cards: list[Card]) -> str:
    def filled(text: str, indent: str = "") -> str:
        printable = "".join(c if c.isprintable() else " " for c in text)
        return textwrap.fill(
            printable,
            100,
            initial_indent=indent,
            subsequent_indent=indent * 2,
            break_on_hyphens=False,
        )

    lines = [filled(f"Audit: {audit.title}"), f"{MARK}.", "", *map(filled, summary(audit))]
    for card in sorted(
        cards, key=lambda card: (not card.finding.is_fault, card.finding.verdict == "correct")
    ):
        finding, trees = card.finding, card.finding._trees
        head = (
            f"{finding.location + ': ' if finding.location else ''}"
            f"{card.name} {card.status}: {finding.quantity}"
        )
        lines += (
            ["", "".join(filter(str.isprintable, head))]
            if finding.verdict != "correct" or lines[-1][:1] == " "
            else [head]
        )
        if finding.verdict == "correct":
            if finding.inherits:
                lines[-1] += f" [with {', '.join(finding.inherits)} mended]"
            continue
        lines += [filled(f"{label}: {text}", "    ") for label, text in card.lines]
        if right := trees.repaired or trees.derived:
            lines.append(filled(f"{card.right_title}: {plain(right)}", "    "))
    legend = ", ".join(f"{plain(name)} = {plain(total)}" for name, total in audit._legend)
    return "\n".join([*lines, "", filled(f"Derived formulas use {legend}.")]) + "\n"


def _markdown(audit: Audit, cards: list[Card], context: Mapping[str, object]) -> str:
    for card in cards:
        right = card.finding._trees.repaired or card.finding._trees.derived
        card.right = latex(right) if right else None
    groups = {
        "Faults": [card for card in cards if card.finding.is_fault and not card.finding.look_alike],
        "Look-alike faults": [card for card in cards if card.finding.look_alike],
        "Unreadable formulas": [card for card in cards if card.finding.verdict == "unreadable"],
    }
    legend = [f"{latex(name)} = {latex(total)}" for name, total in audit._legend]
    return _templates.render("audit.md.j2", groups=groups, legend=legend, **context)


def _html(audit: Audit, cards: list[Card], context: Mapping[str, object]) -> str:
    for card in cards:
        printed, repaired, derived = card.finding._trees
        old, new = differences(printed, repaired) if printed and repaired else (set(), set())
        card.printed = typeset.html_formula(printed, old) if printed else None
        card.derived = typeset.html_formula(derived) if derived else None
        card.right, card.derived = (
            (typeset.html_formula(repaired, new), card.derived)
            if repaired
            else (card.derived, None)
        )
    legend = [typeset.html_formula(total, left=f"{latex(name)} =") for name, total in audit._legend]
    shown = VERDICTS[:3] if audit.faults else VERDICTS
    return _templates.render("audit.html.j2", legend=legend, shown=shown, **context)
