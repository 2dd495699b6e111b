"""The plots of a fit. Their curves and bands come from posterior draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from derive.documents.tabular import shown
from derive.fitting import scales
from derive.fitting.conditions import MAX_LEVELS, column_title, level_label
from derive.fitting.digits import percent
from derive.fitting.draws import Draws, life, log_survival
from derive.fitting.result import Fit
from derive.fitting.series import Series, series_of
from derive.generated._runtime import toolkit
from derive.generated._runtime.toolkit import Array, Values

_COLOURS = ("#1f5fa8", "#c8501e", "#2a8a4a", "#8a4fb0", "#a07800", "#00868b", "#b83280", "#555555")
_MARKERS = "os^Dv<>p"
_DRAWS, _MOST_DRAWS, _MOST_POINTS = 4000, 50_000, 400
_WIDTH, _MAIN_HEIGHT, _MARGINAL_HEIGHT = 11.0, 4.6, 1.9  # in inches


@toolkit.quiet
def plot_fit(fit: Fit) -> Figure:
    """A probability plot, reliability, life against each covariate, and the marginal posteriors."""
    draws = Draws(fit, int(np.clip(50 / (1 - fit.level), _DRAWS, _MOST_DRAWS)))
    best, names = draws.best(), fit.posterior.parameters
    series, covariates = series_of(fit, draws, best), [*fit.population.model.covariates]
    columns = len(names) if len(names) <= 5 else 4
    heights = [_MAIN_HEIGHT] * (1 + -(-len(covariates) // 2))
    main_rows = len(heights)
    heights += [_MARGINAL_HEIGHT] * -(-len(names) // columns)
    figure = Figure(figsize=(_WIDTH, sum(heights)))
    tops = sum(heights) - np.append(0, np.cumsum(heights))

    def panel(row: int, column: int, across: int) -> Any:
        """Placed by hand, since an automatic layout takes longer than the fit."""
        width, total = _WIDTH / across, sum(heights)
        left, title = (0.85, 0.4) if row < main_rows else (0.45, 0.1)
        box = [column * width + left, tops[row + 1] + 0.55, width - left - 0.25]
        box.append(heights[row] - 0.55 - title)
        return figure.add_axes(tuple(np.divide(box, [_WIDTH, total] * 2)))

    _probability(panel(0, 0, 2), fit, draws, best, series)
    _reliability(panel(0, 1, 2), fit, draws, series)
    for number, name in enumerate(covariates):
        axes = panel(1 + number // 2, number % 2, min(len(covariates), 2))
        _life_stress(axes, fit, draws, best, name)
    for number, name in enumerate(names):
        axes = panel(main_rows + number // columns, number % columns, columns)
        _marginal(axes, fit, name, draws.parameters[name])
    return figure


def literal(text: str) -> str:
    """So that matplotlib reads no mathematics into a user's words, and hides none of them."""
    return shown(text)[:70].replace("$", r"\$").replace("_", "\u200b_", text.startswith("_"))


def _style(number: int) -> dict[str, Any]:
    return {"color": _COLOURS[number % len(_COLOURS)]}


def _time_label(fit: Fit) -> str:
    return literal(column_title(fit.data, "time"))


def _limits(fit: Fit, curves: Array) -> Array:
    """The median and the band, of curves with a row for each draw."""
    tail = (1 - fit.level) / 2
    return np.asarray(np.nanquantile(curves, [0.5, tail, 1 - tail], axis=0, method="nearest"))


def _failed(fit: Fit, draws: Draws, series: Series, times: Array) -> Array:
    logs = log_survival(series.lifetime, draws.values(series.subject.covariates), times)
    return _limits(fit, -np.expm1(np.atleast_2d(logs)))


def _span(fit: Fit, draws: Draws, series: Sequence[Series]) -> tuple[float, float]:
    """From the first failure to the last time seen, and the lives at conditions not tested."""
    data, domain = fit.observations, fit.population.times.domain
    steps = [own.steps for own in series if own.steps and len(own.steps.stop)]
    times = [np.append(own.stop, own.end) for own in steps] or [data.low, data.high]
    for own in (own for own in series if own.steps is None and own.subject.covariates):
        lives = life(own.lifetime, draws.values(own.subject.covariates), np.array([0.1, 0.7]))
        times.append(np.median(lives, axis=0))
    seen = np.concatenate(times)
    seen = seen[(seen > domain.low) & (seen < domain.high)]
    return (
        (float(seen.min()), float(seen.max())) if len(seen) else (domain.point(-1), domain.point(1))
    )


def _thinned(size: int) -> Array:
    """Every one of the first and last few, since the tails are where a fit goes wrong."""
    ranks = np.geomspace(1, max(size, 1), _MOST_POINTS).astype(int) - 1
    return np.arange(size) if size <= _MOST_POINTS else np.union1d(ranks, size - 1 - ranks)


def _probability(axes: Any, fit: Fit, draws: Draws, best: Values, series: list[Series]) -> None:
    first = fit.population.parts[min(fit.causes) - 1]
    paper = scales.Paper(first, best.replaced(series[0].subject.covariates))
    start, stop = _span(fit, draws, series)
    is_log = fit.population.times.domain.low >= 0
    room = (stop - start or 1.0) / 10
    times = (
        np.geomspace(start / 1.5, stop * 1.5, 70)
        if is_log
        else np.linspace(start - room, stop + room, 70)
    )
    shares, method = [], ""
    for number, own in enumerate(series):
        style, curves = _style(number), _failed(fit, draws, own, times)
        median, low, high = paper.height(curves)
        label = literal(own.subject.label) or ("all causes" if len(series) > 1 else "model")
        axes.plot(times, median, **style, label=label, linestyle="-" if own.steps else "--")
        if own.has_band:
            axes.fill_between(times, low, high, **style, alpha=0.15, linewidth=0)
        if own.steps is None or not len(own.steps.stop):
            shares += [curves[0, 0], curves[0, -1]] if len(series) == 1 else []
            continue
        steps, method = own.steps, own.steps.method
        # At an exact time the estimate jumps, and the middle of the jump stands for it.
        is_jump = steps.start == steps.stop
        failed = 1 - np.where(is_jump, (steps.before + steps.survival) / 2, steps.survival)
        kept = _thinned(len(failed))
        kept = kept[(failed[kept] > 0) & (failed[kept] < 1 - 1e-9)]
        if not (fit.has_competing_risks and number == 0 and series[-1].steps):
            marker = _MARKERS[number % len(_MARKERS)]
            axes.plot(steps.stop[kept], paper.height(failed[kept]), marker, **style, markersize=4.5)
        shares += [*failed[kept], curves[0, -1]]
    paper.rule(axes, shares)
    if is_log:
        scales.logarithmic(axes, "x", times[0], times[-1])
    points = f"{method} points, " if method else ""
    axes.set(xlim=(times[0], times[-1]), xlabel=_time_label(fit), ylabel="failed, %")
    axes.set_title(f"Probability plot: {points}{percent(fit.level)} band", fontsize=11)
    axes.grid(alpha=0.3)
    if any(own.subject.label for own in series):
        axes.legend(fontsize=9, loc="upper left")


def _reliability(axes: Any, fit: Fit, draws: Draws, series: list[Series]) -> None:
    start, stop = _span(fit, draws, series)
    start = min(start, 0.0)
    times = start + (stop - start) * 1.03 * np.linspace(0, 1, 80) ** 1.5
    method = ""
    for number, own in enumerate(series):
        style, (median, low, high) = _style(number), 1 - _failed(fit, draws, own, times)
        axes.plot(times, median, **style, linestyle="-" if own.steps else "--")
        if own.has_band:
            axes.fill_between(times, low, high, **style, alpha=0.15, linewidth=0)
        if (steps := own.steps) and len(steps.stop):
            method, kept = f": {steps.method} steps", _thinned(len(steps.stop))
            x = np.column_stack([np.maximum(steps.start, start), steps.stop])[kept].ravel()
            y = np.column_stack([steps.before, steps.survival])[kept].ravel()
            colour = style["color"] if len(series) > 1 else "black"
            x, y = np.array([start, *x, max(x[-1], steps.end)]), np.array([y[0], *y, y[-1]])
            axes.plot(x, y, color=colour, linewidth=0.9)
    axes.set(xlim=(start, times[-1]), xlabel=_time_label(fit), ylabel="reliability")
    axes.set_title(f"Reliability{method}, {percent(fit.level)} band", fontsize=11)
    axes.ticklabel_format(useOffset=False)
    axes.grid(alpha=0.3)


def _life_stress(axes: Any, fit: Fit, draws: Draws, best: Values, name: str) -> None:
    data, subject = fit.observations, fit.subjects[0]
    lifetime, tested = draws.lifetime(subject), data.covariates[name]
    used = np.unique([own.covariates[name] for own in fit.subjects])
    stresses = np.linspace(min(tested.min(), used[0]), max(tested.max(), used[-1]), 25)
    values = draws.values({**subject.covariates, name: stresses})
    for number, (share, label) in enumerate(((0.5, "median life"), (0.1, "B10 life"))):
        lives = life(lifetime, values, share) + np.zeros((1, len(stresses)))
        median, low, high = _limits(fit, lives)
        axes.plot(stresses, median, **_style(number), label=label)
        axes.fill_between(stresses, low, high, **_style(number), alpha=0.15, linewidth=0)
    middle = np.where(np.isfinite(data.low), data.low / 2 + data.high / 2, data.high)
    for marks, times, marker, label in (
        (~data.is_survivor, middle, "x", "failed"),
        (data.is_survivor, data.low, "^", "still working"),
    ):
        rows = np.flatnonzero(marks & (data.count > 0))
        rows = rows[:: len(rows) // (5 * _MOST_POINTS) + 1]
        if len(rows):
            axes.plot(tested[rows], times[rows], f"k{marker}", fillstyle="none", label=label)
    for value in np.setdiff1d(used, tested):
        axes.axvline(value, color="grey", linestyle=":")
    if fit.population.times.domain.low >= 0:
        axes.set_yscale("log")
        scales.logarithmic(axes, "y", *axes.get_ylim())
        medians = life(lifetime, best.replaced({**subject.covariates, name: stresses}), 0.5)
        scales.straighten(axes, stresses, np.log(medians))
    if len(levels := np.union1d(tested, used)) <= MAX_LEVELS:
        labels = [level_label({name: x}, fit.data).removeprefix(f"{name} = ") for x in levels]
        axes.set_xticks(levels, [*map(literal, labels)])
    others = level_label({k: v for k, v in subject.covariates.items() if k != name}, fit.data)
    axes.set(xlabel=literal(name + (f", at {others}" if others else "")), ylabel=_time_label(fit))
    axes.set_title(f"Life against {literal(name)}, {percent(fit.level)} bands", fontsize=11)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=9)


def _marginal(axes: Any, fit: Fit, name: str, drawn: Array) -> None:
    """A smoothed histogram, over the logarithm where the draws span a wide range."""
    start, stop = np.quantile(drawn, [0.002, 0.99], method="nearest").clip(-1e300, 1e300)
    is_log = 0 < 20 * start < stop
    edges = (np.geomspace if is_log else np.linspace)(start, stop, 101)
    kernel = np.exp(-(np.linspace(-3, 3, 19) ** 2) / 2)
    heights = np.convolve(np.histogram(drawn, edges)[0], kernel, "same")
    heights /= np.convolve(np.ones(100), kernel, "same")
    x, (_, low, high) = edges[:-1] / 2 + edges[1:] / 2, _limits(fit, drawn)
    axes.plot(x, heights, **_style(0))
    axes.fill_between(x, heights, where=(x >= low) & (x <= high), **_style(0), alpha=0.2)
    axes.set(xlabel=f"posterior of {literal(name)}", ylim=(0, None), yticks=[])
    if is_log:
        scales.logarithmic(axes, "x", start, stop, most=4)
    else:
        axes.locator_params(axis="x", nbins=4)
