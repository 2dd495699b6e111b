"""A comparison of models as text, JSON, CSV or an HTML page."""

import json

from derive._files import MARK
from derive.documents.tabular import columns_of, csv_table, shown
from derive.fitting.comparison import Comparison
from derive.fitting.digits import counted, percent, together, written
from derive.fitting.report import check_format, paragraphs, section_text
from derive.fitting.result import plain
from derive.fitting.sections import Section
from derive.generated._runtime.toolkit import error_of

_LIMITS = ("median", "low", "high")


def render_comparison(comparison: Comparison, format: str = "text") -> str:
    """As `text`, `json`, `csv`, or a self-contained `html` page."""
    check_format(format)
    if format == "json":
        return json.dumps(comparison.as_dict(), indent=2, allow_nan=False) + "\n"
    if format == "csv":
        return _csv(comparison)
    title, lines = "Models compared by leave-one-out prediction", reading_lines(comparison)
    sections, verdict = _sections(comparison), verdict_lines(comparison)
    if format == "text":
        blocks = [[title, f"{MARK}."], lines, paragraphs(verdict)]
        return "\n\n".join([*map("\n".join, blocks), *map(section_text, sections)]) + "\n"
    from derive import _templates

    context = {"lines": lines, "verdict": verdict, "columns_of": columns_of, "shown": shown}
    return _templates.render("comparison.html.j2", title=title, sections=sections, **context)


def reading_lines(comparison: Comparison) -> list[str]:
    data = comparison.as_dict()["data"]
    failures = counted(data["units"] - data["censored"], "failure")
    first = f"Read {data['source']}: {counted(data['units'], 'unit')}, {failures}"
    return [shown(line) for line in [f"{first}, {data['censored']} censored.", *data["notes"]]]


def verdict_lines(comparison: Comparison) -> list[str]:
    best, *others = comparison.tied
    if len(comparison.models) == 1:
        lines = [f"Only {best} has a score, so there is nothing to rank it against."]
    elif not others:
        lines = [f"{best} predicts these data clearly better than the others."]
    else:
        lines = [f"{best} scores best, but the data cannot tell it from {', '.join(others)}."]
        lives = [r["b10"]["median"] for r in comparison.models if r["b10"] and not r["is_worse"]]
        if len(lives) > 1:
            least, most = together([min(lives), max(lives)])
            lines.append(
                f"Their B10 lives run from {least} to {most}. Choose by what you know of the way "
                "these units fail, or plan for that range."
            )
    if comparison.refused:
        lines.append(f"Not ranked: {', '.join(row['model'] for row in comparison.refused)}.")
    return [*map(shown, lines + comparison.notes)]


def _points(value: float) -> str:
    return f"{value:.2f}" + (f" +- {written(error_of(value), 1)}" if error_of(value) else "")


def _sections(comparison: Comparison) -> list[Section]:
    rows, subject = [], ""
    for row in comparison.models:
        b10 = row["b10"] or dict.fromkeys(_LIMITS)
        subject = f" for {b10['for']}" if b10.get("for") else subject
        is_best = row is comparison.models[0]
        rows.append(
            {
                "model": row["model"],
                "score": _points(row["score"]),
                "difference": "" if is_best else _points(row["difference"]),
                "error": "" if is_best else _points(row["error"]),
                "verdict": "best" if is_best else "worse" if row["is_worse"] else "not told apart",
                **dict(
                    zip(("B10", "low", "high"), together([b10[k] for k in _LIMITS]), strict=True)
                ),
            }
        )
    remark = (
        "The score sums the log chance of each unit, predicted from all the others; higher is "
        "better. The error is the standard error of the difference from the best. B10"
        f"{subject} has its {percent(comparison.level)} limits. The best of these may still fit "
        "poorly: `derive fit` tests that."
    )
    sections = [Section("Ranking", rows, [remark]), Section("Not ranked", comparison.refused)]
    return [section for section in sections if section.rows]


def _csv(comparison: Comparison) -> str:
    rows = [
        row | {f"b10_{key}": (row["b10"] or {}).get(key) for key in _LIMITS}
        for row in comparison.models
    ]
    rows = plain(rows + comparison.refused)
    numbers = ["score", "error", "difference", *(f"b10_{key}" for key in _LIMITS)]
    errors = [f"{name}_error" for name in numbers if any(f"{name}_error" in row for row in rows)]
    return csv_table(rows, ["model", *numbers, "is_worse", "reason", *errors])
