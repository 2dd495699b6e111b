"""The axes on which a model's curves are straight."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker

from derive.fitting.draws import life
from derive.generated._runtime.toolkit import Array, Lifetime, Values

# In the order in which they get room on the axis.
_PERCENTS = (
    10,
    50,
    90,
    1,
    99,
    0.1,
    0.01,
    0.001,
    1e-4,
    99.9,
    5,
    20,
    70,
    2,
    30,
    0.5,
    0.2,
    0.05,
    0.02,
)
_RAREST = 1e-9


class Paper:
    """A family's probability paper: a share stands as high as its fitted quantile lies right.

    For a family with a location and a scale in log time, this is its usual paper.
    """

    def __init__(self, lifetime: Lifetime, values: Values) -> None:
        self._lifetime, self._values = lifetime, values

    def height(self, failed: Array) -> Array:
        failed, times = np.clip(failed, _RAREST, 1 - _RAREST), self._lifetime.times
        if (times.axis.low, times.axis.high) == (0, np.inf):  # the time itself may overflow
            place = self._lifetime.quantile(self._values, np.log(failed) - np.log1p(-failed))
            return np.asarray(times.position(self._values, place))
        lives = life(self._lifetime, self._values, failed)
        return np.asarray(np.log(lives) if times.axis.low >= 0 else lives)

    def rule(self, axes: Any, shares: Sequence[float]) -> None:
        """Marks percentages, over the range of these shares and down to B10 at least."""
        least, most = min(shares, default=0.01), min(max(shares, default=0.9), 0.99)
        bottom, top = self.height(np.array([min(least / 2, 0.05), min(1.5 * most, (2 + most) / 3)]))
        marks: dict[float, float] = {}
        for share, height in zip(_PERCENTS, self.height(np.array(_PERCENTS) / 100), strict=True):
            is_clear = all(abs(height - other) > (top - bottom) / 20 for other in marks.values())
            if bottom <= height <= top and is_clear:
                marks[share] = height
        axes.set_yticks([*marks.values()], [f"{share:g}" for share in marks])
        axes.set_ylim(bottom, top)


def logarithmic(axes: Any, which: str, start: float, stop: float, most: int = 7) -> None:
    """With plain numbers as labels, which are also far quicker to set than powers."""
    getattr(axes, f"set_{which}scale")("log")
    axis, decades = getattr(axes, f"{which}axis"), np.log10(stop) - np.log10(start)
    if decades < 0.8:
        axis.set_major_locator(ticker.MaxNLocator(most - 1))
    else:
        steps = (1, 2, 5) if 3 * decades <= most else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=most))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def straighten(axes: Any, stresses: Array, log_lives: Array) -> None:
    """Spaces the stresses evenly, by logarithm or by reciprocal, as the life is straightest."""
    if stresses[0] <= 0 or not np.isfinite(log_lives).all() or not np.ptp(log_lives):
        return
    options = (stresses, np.log(stresses), 1 / stresses)
    choice = np.argmax([abs(np.corrcoef(x, log_lives)[0, 1]) for x in options])
    if choice == 1:
        logarithmic(axes, "x", stresses[0], stresses[-1])
    elif choice == 2:
        axes.set_xscale("function", functions=(_reciprocal, _reciprocal))
    if choice:
        room = (stresses[-1] / stresses[0]) ** 0.04
        axes.set_xlim(stresses[0] / room, stresses[-1] * room)


def _reciprocal(x: Array) -> Array:
    return np.asarray(-1 / np.where(x == 0, 1e-300, x))
