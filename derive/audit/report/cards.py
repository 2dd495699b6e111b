"""The sentences that every format of a report has."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from derive.audit.verdicts.codes import VERDICTS
from derive.audit.verdicts.consequences import FLOAT64_ERROR
from derive.audit.verdicts.findings import Audit, Finding


@dataclass
class Card:
    number: int
    finding: Finding
    # Typeset for the format at hand.
    printed: str | None = None
    right: str | None = None
    derived: str | None = None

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
        return "Repaired" if self.finding._trees.repaired else "Derived"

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


def _point(values: Mapping[str, object]) -> str:
    return ", ".join(
        f"{name} ({_point(value)})" if isinstance(value, dict) else f"{name} = {_shown(value)}"
        for name, value in values.items()
    )


def _shown(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    return value if isinstance(value, str) else f"{value:.8g}"


def summary(audit: Audit) -> list[str]:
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
    if audit.text:
        lines.append(f"Text audited: {audit.text}.")
    return lines + audit.notes
