"""A fit as text, JSON, CSV or an HTML page."""

import base64
import json
from typing import Any

from derive._errors import DeriveError
from derive._files import MARK
from derive.documents.tabular import Rows, columns_of, csv_table, shown, text_table
from derive.fitting.fit import Fit

FORMATS = ("text", "json", "csv", "html")


def _counted(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"


def reading_lines(fit: Fit) -> list[str]:
    reading = fit.reading
    failures = sum(component["failures"] for component in reading["components"])
    lines = [
        f"Read {reading['source']}: {_counted(reading['units'], 'unit')}, "
        f"{_counted(failures, 'failure')}, {reading['censored']} censored."
    ]
    for part in reading["components"] if len(reading["components"]) > 1 else ():
        lines.append(
            f"Component {part['component']} (weight {part['weight']}) is the cause "
            f"{part['cause']!r}: {_counted(part['failures'], 'failure')}."
        )
    return [shown(line) for line in lines + reading["notes"]]


def _loss_with_constants(row: dict[str, Any]) -> dict[str, Any]:
    constants = ",".join(
        f"{k}={v:g}" for k, v in row.items() if k not in ("parameter", "loss", "value", "risk")
    )
    loss = f"{row['loss']}:{constants}" if constants else row["loss"]
    return {"parameter": row["parameter"], "loss": loss, "value": row["value"], "risk": row["risk"]}


def _sections(fit: Fit) -> dict[str, Rows]:
    percent = f"{100 * fit.level:g} %"

    def of_time(name: str) -> Rows:
        keys = {
            "time": "time",
            "Bayes": name,
            "plug-in": f"plug_in_{name}",
            "low": f"{name}_low",
            "high": f"{name}_high",
        }
        rows = [{title: row[key] for title, key in keys.items()} for row in fit.reliability]
        errors = (row[f"{name}_band_error"] for row in fit.reliability)
        return [
            row | {"Monte Carlo error of limits": f"{e:.1g}" if e else None}
            for row, e in zip(rows, errors, strict=True)
        ]

    sections = {
        "Bayes estimates and posterior risks": [*map(_loss_with_constants, fit.estimates)],
        f"{percent} credible intervals: equal tails, and highest density": fit.intervals,
        "Posterior covariances": fit.covariance,
        f"Reliability, with {percent} limits": of_time("reliability"),
        f"Hazard, with {percent} limits": of_time("hazard"),
        f"Predicted failure times, with {percent} limits": fit.predictions,
        "Not given": fit.refused,
    }
    return {title: rows for title, rows in sections.items() if rows}


def render_fit(fit: Fit, format: str = "text") -> str:
    """As `text`, `json`, `csv`, or a self-contained `html` page with plots."""
    settings = "".join(f", {name} = {value:g}" for name, value in fit.settings.items())
    title = f"{fit.model}, {fit.posterior.prior} prior{settings}"
    lines = reading_lines(fit) + (
        [] if fit.log_evidence is None else [f"Log evidence: {fit.log_evidence:.10g}."]
    )
    if format == "json":
        return json.dumps(fit.as_dict(), indent=2, allow_nan=False) + "\n"
    if format == "csv":
        return _csv(fit)
    if format == "text":
        tables = (
            f"\n{heading}\n{text_table(rows, 10 if 'estimates' in heading else 6)}"
            for heading, rows in _sections(fit).items()
        )
        return "\n".join([title, f"{MARK}.", "", *lines, *tables]) + "\n"
    if format != "html":
        raise DeriveError(f"unknown format {format!r}; the choices are: {', '.join(FORMATS)}")
    from derive import _templates
    from derive.documents.images import image  # slow to import
    from derive.fitting.plots import plot_fit

    picture = base64.b64encode(image(plot_fit(fit), "png")).decode()
    context = {"sections": _sections(fit), "columns_of": columns_of, "shown": shown}
    return _templates.render(
        "results.html.j2", title=title, lines=lines, picture=picture, **context
    )


def _csv(fit: Fit) -> str:
    """One table: each estimate with its parameter's limits, then reliability and predictions."""
    limits = {row["parameter"]: row for row in fit.intervals}
    rows = [limits.get(row["parameter"], {}) | _loss_with_constants(row) for row in fit.estimates]
    estimated = {row["parameter"] for row in fit.estimates}
    rows += [row for name, row in limits.items() if name in {*fit.posterior.parameters} - estimated]
    for row in fit.reliability:
        for name in ("reliability", "hazard"):
            label = {"parameter": f"{name}({row['time']:g})"}
            rows.append(
                label
                | {
                    "loss": "squared",
                    "value": row[name],
                    "low": row[f"{name}_low"],
                    "high": row[f"{name}_high"],
                }
            )
            rows.append(label | {"loss": "plug-in", "value": row[f"plug_in_{name}"]})
    rows += [
        row | {"parameter": row["of"], "loss": "squared", "value": row["mean"]}
        for row in fit.predictions
    ]
    return csv_table(
        rows, ("parameter", "loss", "value", "risk", "median", "low", "high", "hdi_low", "hdi_high")
    )
