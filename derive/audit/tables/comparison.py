"""A paper's printed figures, each beside ours."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from derive import _templates, catalog
from derive._assignments import assignments
from derive._errors import DeriveError, choices
from derive._files import MARK
from derive._toml import Table, read_table
from derive.audit.tables import printed_numbers
from derive.audit.tables.printed_numbers import PrintedNumber
from derive.documents.tabular import columns_of, shown, text_table
from derive.simulation.study import StudyResult, simulate

STANDARD_ERRORS = 4  # so that among a thousand right figures, none is likely to be flagged
_VERDICTS = ("agrees", "differs", "undefined", "unreadable", "skipped")
_REASONS = ("unreadable", "skipped")


@dataclass(frozen=True)
class TableAudit:
    paper: str
    notes: list[str]
    figures: list[PrintedNumber]

    @property
    def has_faults(self) -> bool:
        return any(figure.verdict in ("differs", "undefined") for figure in self.figures)

    def as_dict(self) -> dict[str, Any]:
        return {"about": MARK, "format": 1, **asdict(self)}

    def render(self, format: str = "text") -> str:
        """As `text`, Markdown (`md`), `json` or `html`."""
        if format == "json":
            return json.dumps(self.as_dict(), indent=2) + "\n"
        tables: dict[str, list[dict[str, Any]]] = {}
        for figure in self.figures:
            row = asdict(figure)
            keys = ("cell", "printed", "ours", "allowed", "verdict", "remark")
            tables.setdefault(figure.table, []).append({key: row[key] for key in keys})
        tallies = {name: Counter(row["verdict"] for row in rows) for name, rows in tables.items()}
        sections = {
            "Summary": [
                {"table": name} | {v: tally[v] for v in _VERDICTS}
                for name, tally in tallies.items()
            ],
            **tables,
        }
        title = f"The figures of {self.paper}"
        if format in ("html", "md"):
            context = {
                "sections": sections,
                "columns_of": columns_of,
                "shown": shown,
                "picture": None,
            }
            return _templates.render(
                f"results.{format}.j2", title=title, lines=self.notes, **context
            )
        if format != "text":
            raise DeriveError(f"unknown format {format!r}; the choices are: text, md, html, json")
        return (
            "\n".join(
                [
                    title,
                    f"{MARK}.",
                    "",
                    *self.notes,
                    *(f"\n{name}\n{text_table(rows)}" for name, rows in sections.items()),
                ]
            )
            + "\n"
        )


def audit_tables(
    paper: str,
    *,
    replications: int | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> TableAudit:
    """Rerun a catalogue paper's studies, by default with as many replications as it had."""
    if paper not in catalog.names("tables"):
        raise DeriveError(
            "figures are held only for the catalogue's papers; "
            f"{choices(paper, catalog.names('tables'))}"
        )
    printed = read_table(catalog.locate("tables", paper))
    model = read_table(catalog.locate("claims", paper)).get("model", str)
    studies = dict.fromkeys(table.get("study", str) for table in printed.tables("tables"))
    if not studies and (replications, workers) != (None, None):
        raise DeriveError(
            f"{paper} prints no simulation, so replications and workers have no use; leave them out"
        )
    overrides: dict[str, Any] = {} if replications is None else {"replications": replications}
    results = {
        name: simulate(name, workers=workers, progress=progress, **overrides) for name in studies
    }
    found = [
        figure
        for table in printed.tables("tables")
        for figure in _simulated(table, results[table.get("study", str)])
    ]
    found += [
        figure for entry in printed.tables("summaries") for figure in printed_numbers.summary(entry)
    ]
    found += [
        figure
        for entry in printed.tables("identities")
        for figure in printed_numbers.identities(entry)
    ]
    found += [
        figure
        for entry in printed.tables("elicitations")
        for figure in printed_numbers.elicitation(entry, model)
    ]
    notes = ["A figure agrees if it is within `allowed` of ours, which covers its rounding."]
    notes += [
        f"{result.title}: our run has {result.replications} replications with seed {result.seed}, "
        f"and {STANDARD_ERRORS} standard errors of the difference between the two runs are "
        "allowed."
        for result in results.values()
    ]
    entries = printed.tables("tables") + printed.tables("elicitations")
    notes += [
        f"{entry.get('name', str)}: {entry.get('note', str)}"
        for entry in entries
        if "note" in entry
    ]
    return TableAudit(paper, notes, found)


def _simulated(table: Table, result: StudyResult) -> Iterator[PrintedNumber]:
    name, theirs = (
        table.get("name", str),
        read_table(catalog.locate("studies", table.get("study", str))).get("replications", int),
    )
    keyed = [
        row | assignments([row["censoring"], row["truth"], row["settings"]]) for row in result.rows
    ]
    common = table.table("where").entries | {
        key: table.entries[key] for key in _REASONS if key in table
    }
    for number, line in enumerate(table.tables("rows"), 1):
        for column, text in zip(
            table.tables("columns"), line.get("printed", str).split(), strict=False
        ):
            own = {
                key: value
                for key, value in (line.entries | column.entries).items()
                if key != "printed"
            }
            where = common | own
            reasons = {key: where.pop(key) for key in _REASONS if key in where}
            described = [
                f"{key} {'+'.join(value) if isinstance(value, list) else value}"
                for key, value in own.items()
                if key not in _REASONS
            ]
            cell = ", ".join(
                [f"row {number}", *described] if "unreadable" in reasons else described
            )
            if "unreadable" in reasons:
                yield PrintedNumber(name, cell, text, "unreadable", remark=reasons["unreadable"])
                continue
            measure, quantities = where.pop("measure", "mean"), where.pop("quantity", [])
            wanted = [
                where | {"quantity": q}
                for q in ([quantities] if isinstance(quantities, str) else quantities)
            ]
            rows = [
                next((row for row in keyed if all(row.get(k) == v for k, v in keys.items())), None)
                for keys in wanted
            ]
            yield _judged(
                PrintedNumber(name, cell, text, "skipped", remark=reasons.get("skipped")),
                rows,
                measure,
                theirs,
            )


def _judged(figure: PrintedNumber, rows: list[Any], measure: str, theirs: int) -> PrintedNumber:
    """Several rows are added up. The paper's run is taken to have our spread."""
    if not rows or None in rows:
        return figure
    if missing := next((row for row in rows if row[measure] is None), None):
        return PrintedNumber(
            figure.table,
            figure.cell,
            figure.printed,
            "undefined",
            remark=next(iter(missing["reasons"]), None),
        )
    ours = sum(row[measure] for row in rows)
    error = math.hypot(
        *(row[f"{measure}_se"] * math.sqrt(1 + row["used"] / theirs) for row in rows)
    )
    if figure.remark:
        return PrintedNumber(
            figure.table,
            figure.cell,
            figure.printed,
            "skipped",
            float(f"{ours:.6g}"),
            remark=figure.remark,
        )
    lost = max(row["missing"] for row in rows)
    return printed_numbers.compared(
        figure.table,
        figure.cell,
        figure.printed,
        ours,
        STANDARD_ERRORS * error,
        f"{lost} replications had no estimate" if lost else None,
    )
