"""An audit as terminal text, Markdown, JSON or one HTML page."""

import json
import re
import textwrap
from dataclasses import dataclass
from typing import Any

from derive import _templates
from derive._errors import DeriveError
from derive._files import MARK
from derive.audit.consequences import FLOAT64_ERROR
from derive.audit.results import VERDICTS, Audit, Finding
from derive.documents import typeset
from derive.latex.difference import differences
from derive.latex.plain import plain
from derive.latex.printer import latex

FORMATS = ("text", "md", "html", "json")


@dataclass
class _Card:
    number: int
    finding: Finding
    printed: Any = None
    right: Any = None
    derived: Any = None

    @property
    def name(self) -> str:
        label = self.finding.label
        return f"({label})" if re.fullmatch(r"[A-Z]?[\d.]+[a-z]?", label) else label

    @property
    def status(self) -> str:
        finding = self.finding
        detail = "look-alike" if finding.look_alike else finding.method
        return finding.verdict + (f" ({detail})" if detail else "")

    @property
    def right_title(self) -> str:
        return "Repaired" if "repaired" in self.finding._trees else "Derived"

    @property
    def lines(self) -> list[tuple[str, str]]:
        finding, example = self.finding, self.finding.counterexample
        unrepaired = finding.is_fault and finding.exists and "no small edit mends it"
        lines = [
            ("Why", finding.reason),
            ("Repair", finding.repair or unrepaired),
            ("Right as", finding.is_fault and finding.equals),
            ("Effect", finding.effect),
            (
                "Counterexample",
                example
                and f"printed {example['printed']}, derived {example['derived']}, "
                f"at {_point(example['at'])}",
            ),
            ("Judged with these mended", ", ".join(finding.inherits)),
            (
                "Fails in float64",
                finding.float64_fails_at and f"from n = {finding.float64_fails_at}",
            ),
            *(("Note", note) for note in finding.notes),
        ]
        return [(label, str(text).rstrip(".") + ".") for label, text in lines if text]


def _point(values: dict[str, Any]) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, dict):
            return f"({_point(value)})"
        return (
            f"[{', '.join(map(shown, value))}]"
            if isinstance(value, list)
            else value
            if isinstance(value, str)
            else f"{value:.8g}"
        )

    return ", ".join(
        f"{name}{' ' if isinstance(v, dict) else ' = '}{shown(v)}" for name, v in values.items()
    )


def _summary(audit: Audit) -> list[str]:
    counts, faults = audit.counts, audit.faults
    alike = sum(finding.look_alike for finding in faults)
    missing = [finding.label for finding in faults if not finding.exists]
    limits = sorted(n for finding in audit.formulas if (n := finding.float64_fails_at))
    tally = ", ".join(
        f"{counts[verdict]} {verdict}" for verdict in VERDICTS[::-1] if counts[verdict]
    )
    lines = [
        f"{len(audit.formulas)} formulas, checked against the model {audit.model}: "
        f"{tally or 'none was found'}."
    ]
    if counts["correct"]:
        share = 100 * audit.proved / counts["correct"]
        lines.append(
            f"Of the correct ones, {audit.proved} ({share:.0f} %) are proved symbolically; "
            "all agree numerically."
        )
    if alike:
        lines.append(
            f"Of the {len(faults)} faults, {alike} are look-alikes: a character, bracket or layout "
            "that text extraction confuses, so perhaps not the authors' doing."
        )
    if missing:
        lines.append(f"These are formulas for quantities that do not exist: {'; '.join(missing)}.")
    if limits:
        span = " to ".join(map(str, dict.fromkeys((limits[0], limits[-1]))))
        lines.append(
            f"Evaluated as printed in float64, {len(limits)} correct formulas overflow or are "
            f"more than {100 * FLOAT64_ERROR:g} % off from n = {span}, with a fifth of the units "
            "censored."
        )
    return lines + [f"Text audited: {audit.text}."] * bool(audit.text) + audit.notes


def render_audit(audit: Audit, format: str = "text") -> str:
    """As `text`, Markdown (`md`), `json`, or a self-contained `html` page."""
    if format == "json":
        return json.dumps(audit.as_dict(), indent=2) + "\n"
    if format not in FORMATS:
        raise DeriveError(f"unknown format {format!r}; the choices are: {', '.join(FORMATS)}")
    cards = [_Card(number, finding) for number, finding in enumerate(audit.formulas, 1)]
    if format == "text":
        return _text(audit, cards)
    context = {
        "title": f"Audit: {audit.title}",
        "audit": audit,
        "summary": _summary(audit),
        "cards": cards,
    }
    return _markdown(audit, cards, context) if format == "md" else _html(audit, cards, context)


def _text(audit: Audit, cards: list[_Card]) -> str:
    def filled(text: str, indent: str = "") -> str:
        printable = "".join(c if c.isprintable() else " " for c in text)
        return textwrap.fill(
            printable,
            100,
            initial_indent=indent,
            subsequent_indent=indent * 2,
            break_on_hyphens=False,
        )

    lines = [filled(f"Audit: {audit.title}"), f"{MARK}.", "", *map(filled, _summary(audit))]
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
            lines[-1] += f" [with {', '.join(finding.inherits)} mended]" * bool(finding.inherits)
            continue
        lines += [filled(f"{label}: {text}", "    ") for label, text in card.lines]
        if right := trees.get("repaired") or trees.get("derived"):
            lines.append(filled(f"{card.right_title}: {plain(right)}", "    "))
    legend = ", ".join(f"{plain(name)} = {plain(total)}" for name, total in audit._legend)
    return "\n".join([*lines, "", filled(f"Derived formulas use {legend}.")]) + "\n"


def _markdown(audit: Audit, cards: list[_Card], context: dict[str, Any]) -> str:
    for card in cards:
        right = card.finding._trees.get("repaired") or card.finding._trees.get("derived")
        card.right = right and latex(right)
    groups = {
        "Faults": [card for card in cards if card.finding.is_fault and not card.finding.look_alike],
        "Look-alike faults": [card for card in cards if card.finding.look_alike],
        "Unreadable formulas": [card for card in cards if card.finding.verdict == "unreadable"],
    }
    legend = [f"{latex(name)} = {latex(total)}" for name, total in audit._legend]
    return _templates.render("audit.md.j2", groups=groups, legend=legend, **context)


def _html(audit: Audit, cards: list[_Card], context: dict[str, Any]) -> str:
    for card in cards:
        printed, repaired, derived = map(
            card.finding._trees.get, ("printed", "repaired", "derived")
        )
        old, new = differences(printed, repaired) if printed and repaired else (set(), set())
        card.printed = printed and typeset.html_formula(printed, old)
        card.derived = derived and typeset.html_formula(derived)
        card.right, card.derived = (
            (typeset.html_formula(repaired, new), card.derived)
            if repaired
            else (card.derived, None)
        )
    legend = [typeset.html_formula(total, left=f"{latex(name)} =") for name, total in audit._legend]
    shown = VERDICTS[:3] if audit.faults else VERDICTS
    return _templates.render("audit.html.j2", legend=legend, shown=shown, **context)
