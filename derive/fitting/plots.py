"""The plots of a fit."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from derive.fitting.fit import Fit
from derive.generated import Sample
from derive.generated._runtime.toolkit import Array

_COLOUR = "#1f5fa8"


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
