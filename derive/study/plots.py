"""Figures of fits and of studies."""

import io
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from derive._errors import DeriveError
from derive._files import MARK
from derive.generated import Sample
from derive.generated._runtime.numerics import Array
from derive.study.fitting import Fit
from derive.study.simulation import StudyResult

_COLOUR = "#1f5fa8"
_MARK_FIELDS = {"png": "Software", "svg": "Title"}


def image(figure: Figure, format: str) -> bytes:
    if format not in _MARK_FIELDS:
        raise DeriveError(f"a plot is written as .png or .svg, not .{format}")
    out = io.BytesIO()
    figure.savefig(out, format=format, dpi=110, metadata={_MARK_FIELDS[format]: MARK})
    return out.getvalue()


def kaplan_meier(sample: Sample) -> tuple[Array, Array]:
    """The distinct times, and the estimated chance of outliving each."""
    times, group = np.unique(sample.time, return_inverse=True)
    units, failures = (
        np.bincount(group, sample.count),
        np.bincount(group, sample.count * (sample.cause > 0)),
    )
    at_risk = np.cumsum(units[::-1])[::-1]
    return times, np.cumprod(1 - failures / np.maximum(at_risk, 1))


def plot_fit(fit: Fit) -> Figure:
    """The reliability band over the Kaplan-Meier curve, and each marginal posterior."""
    posterior, names = fit.posterior, fit.posterior.parameters
    columns = min(len(names), 3)
    rows = -(-len(names) // columns)
    figure = Figure(figsize=(10, 4 + 2.4 * rows), layout="constrained")
    cells = figure.add_gridspec(rows + 1, columns, height_ratios=[1.7] + [1] * rows)
    _reliability(figure.add_subplot(cells[0, :]), fit)
    for number, name in enumerate(names):
        axes, marginal = (
            figure.add_subplot(cells[1 + number // columns, number % columns]),
            posterior.marginal(name),
        )
        x = np.linspace(marginal.quantile(0.0005), marginal.quantile(0.998), 250)
        density, (low, high) = marginal.pdf(x), marginal.interval(fit.level)
        axes.plot(x, density, color=_COLOUR)
        axes.fill_between(x, density, where=(x >= low) & (x <= high), color=_COLOUR, alpha=0.2)
        axes.set(
            xlabel=name,
            ylim=(0, None),
            yticks=[],
            ylabel="posterior density" * (number % columns == 0),
        )
        axes.locator_params(axis="x", nbins=4)
    return figure


def _reliability(axes: Any, fit: Fit) -> None:
    times, survival = kaplan_meier(fit.data.sample)
    start = min(0.0, times[0])
    grid = np.linspace(start, times[-1], 60)
    band = fit.posterior.reliability_band(
        grid, fit.level, draws=max(10_000, int(50 / (1 - fit.level)))
    )
    axes.fill_between(
        grid,
        band.low,
        band.high,
        color=_COLOUR,
        alpha=0.2,
        label=f"{100 * fit.level:g} % credible band",
    )
    axes.plot(grid, fit.posterior.reliability(grid), color=_COLOUR, label="Bayes estimate")
    axes.step(
        [start, *times],
        [1, *survival],
        where="post",
        color="black",
        linewidth=1,
        label="Kaplan-Meier",
    )
    axes.set(xlabel="time", ylabel="reliability", title=f"{fit.model}, {fit.posterior.prior} prior")
    axes.legend(frameon=False)


def plot_study(result: StudyResult) -> Figure:
    """Bias, RMSE and coverage against the sample size, or the mean where no truth is known."""
    rows = result.rows
    quantities = list(dict.fromkeys(row["quantity"] for row in rows))
    measures = [
        m for m in ("bias", "rmse", "coverage") if any(row.get(m) is not None for row in rows)
    ] or ["mean"]
    figure = Figure(
        figsize=(4 * len(measures) + 2, 2.6 * len(quantities) + 1.5), layout="constrained"
    )
    panels = figure.subplots(len(quantities), len(measures), squeeze=False)
    keys = [
        key
        for key in ("truth", "censoring", "prior", "settings", "sampling", "loss")
        if len({row[key] for row in rows}) > 1
    ]
    series: dict[str, list[Any]] = {}
    for row in sorted(rows, key=lambda row: row["n"]):
        series.setdefault("; ".join(str(row[key]) for key in keys), []).append(row)
    handles = {}
    for number, (label, own) in enumerate(series.items()):
        style = {
            "color": f"C{number % 10}",
            "marker": "osD^v"[number // 10 % 5],
            "markersize": 4,
            "capsize": 2,
        }
        for quantity, line in zip(quantities, panels, strict=True):
            for measure, axes in zip(measures, line, strict=True):
                points = [
                    (r["n"], r[measure], r[f"{measure}_se"] or 0)
                    for r in own
                    if r["quantity"] == quantity and r.get(measure) is not None
                ]
                axes.set(xlabel="n", title=f"{quantity}: {measure}")
                if points:
                    handles[label] = axes.errorbar(*zip(*points, strict=True), **style)
    if 1 < len(handles) <= 24:
        figure.legend(
            handles.values(),
            handles,
            loc="outside lower center",
            ncols=2,
            fontsize=8,
            frameon=False,
        )
    return figure
