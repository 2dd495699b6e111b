"""Which shares of many survivors carry any weight, found without computing them all."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from ..numerics import Array
from .allocation import DEPTH

Part = Callable[[Array], Array]
_BLOCKS = 400


def windows(concave: list[Part], convex: list[Part], total: int) -> list[range]:
    """A range for each share, where a share j has log weight concave(j) + convex(j).

    The first part is cheap. The second is the logarithm of a moment sequence, so chords between
    a few exact values bound it from above, and nothing of weight can be missed.
    """
    shares = np.arange(total + 1.0)
    knots = np.unique(np.rint(np.linspace(0, total**0.5, int(total**0.5) + 2) ** 2))
    pairs = list(zip(concave, convex, strict=True))
    bounds = [cheap(shares) + np.interp(shares, knots, dear(knots)) for cheap, dear in pairs]
    size = -(-total // _BLOCKS)
    best = _good_allocation([bound[::size] for bound in bounds], total // size) * size
    largest = int(best.argmax())
    best[largest] += total - best.sum()
    exact = (cheap(j[None]) + dear(j[None]) for (cheap, dear), j in zip(pairs, best, strict=True))
    floor = float(np.sum(list(exact))) - DEPTH - len(bounds) * np.log(total)
    # Without their common slope the bounds are flat near the best allocation, so tight by blocks.
    slope = bounds[largest][best[largest]] - bounds[largest][best[largest] - 1]
    starts = np.arange(0, total + 1, size)
    tops = [np.maximum.reduceat(bound - slope * shares, starts) for bound in bounds]
    found = []
    for number, own in enumerate(tops):
        rest = reduce(_max_convolve, tops[:number] + tops[number + 1 :])
        # Rounding every share down to its block loses less than one block each.
        partners = total // size - np.arange(len(own)) - np.arange(len(tops))[:, None]
        reach = own + rest[np.maximum(partners, 0)].max(axis=0) + slope * total
        kept = np.flatnonzero(reach >= floor)
        found.append(range(kept[0] * size, min((kept[-1] + 1) * size, total + 1)))
    least, most = sum(w[0] for w in found), sum(w[-1] for w in found)
    return [
        range(max(w[0], total - (most - w[-1])), min(w[-1], total - (least - w[0])) + 1)
        for w in found
    ]


def _max_convolve(first: Array, second: Array) -> Array:
    partner = np.arange(len(first))[:, None] - np.arange(len(first))
    best: Array = np.where(partner >= 0, first + second[partner], -np.inf).max(axis=1)
    return best


def _good_allocation(values: list[Array], total: int) -> Array:
    best_so_far = [values[0]]
    for value in values[1:-1]:
        best_so_far.append(_max_convolve(best_so_far[-1], value))
    shares = []
    for value, earlier in zip(values[:0:-1], best_so_far[::-1], strict=True):
        shares.append(int((value[: total + 1] + earlier[: total + 1][::-1]).argmax()))
        total -= shares[-1]
    return np.array([total, *shares[::-1]])
