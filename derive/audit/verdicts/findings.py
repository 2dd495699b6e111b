"""What an audit finds."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from derive._files import MARK
from derive.latex.printer import latex
from derive.latex.tree import Node

VERDICTS = ("wrong", "undefined", "unreadable", "skipped", "correct")  # worst first


@dataclass
class Finding:
    """The verdict on one printed formula. The docs explain each field."""

    label: str
    verdict: str
    quantity: str
    printed: str
    location: str | None = None
    method: str | None = None
    reason: str | None = None
    repair: str | None = None
    look_alike: bool = False
    counterexample: dict[str, Any] | None = None
    equals: str | None = None
    effect: str | None = None
    exists: bool = True
    float64_fails_at: int | None = None
    inherits: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # The side at fault (or else the last one) as read, as repaired, and as derived.
    _trees: dict[str, Node] = field(default_factory=dict, repr=False)

    @property
    def is_fault(self) -> bool:
        return self.verdict in ("wrong", "undefined")

    def as_dict(self) -> dict[str, Any]:
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        trees = {name: self._trees.get(name) for name in ("repaired", "derived")}
        return public | {name: node and latex(node) for name, node in trees.items()}


@dataclass
class Audit:
    """The findings on one paper, in its order."""

    name: str
    title: str
    model: str
    text: str
    formulas: list[Finding]
    notes: list[str] = field(default_factory=list)
    _legend: list[tuple[Node, Node]] = field(default_factory=list, repr=False)

    @property
    def faults(self) -> list[Finding]:
        return [finding for finding in self.formulas if finding.is_fault]

    @property
    def counts(self) -> dict[str, int]:
        tally = Counter(finding.verdict for finding in self.formulas)
        return {verdict: tally[verdict] for verdict in VERDICTS}

    @property
    def proved(self) -> int:
        """How many of the correct formulas were proved symbolically."""
        return sum(finding.method == "symbolic" for finding in self.formulas)

    def as_dict(self) -> dict[str, Any]:
        return {
            "about": MARK,
            "format": 1,
            "paper": self.name,
            "title": self.title,
            "model": self.model,
            "text": self.text,
            "counts": self.counts,
            "proved": self.proved,
            "notes": self.notes,
            "formulas": [finding.as_dict() for finding in self.formulas],
        }
