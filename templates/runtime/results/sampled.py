"""Answers from sampled points where a grid is possible but slow."""

from collections.abc import Callable, Collection
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ..errors import AccuracyError
from .dispatch import Dispatcher

if TYPE_CHECKING:
    from ..general.integrator import GeneralIntegrator


class SamplingDispatcher(Dispatcher):
    """Shares another dispatcher's closed forms and grids, and uses no grid of many dimensions."""

    def __init__(self, exact: Dispatcher, grid_dimensions: int) -> None:
        vars(self).update(vars(exact), general=exact.general)
        self._grid_dimensions = grid_dimensions
        self._has_grid: dict[frozenset[str], bool] = {}

    def numerically(
        self,
        question: "Callable[[GeneralIntegrator], Any]",
        names: Collection[str],
        is_costly: bool = False,
        may_sample: bool = False,
    ) -> Any:
        if self.general.fits_a_grid(names, is_costly) and self.has_grid(names):
            with suppress(AccuracyError):
                return question(self.general)
        return self._from_points(question)

    def has_grid(self, names: Collection[str]) -> bool:
        """A grid takes long to fail, so one that cannot hold the density is tried only once."""
        if (key := frozenset(names)) not in self._has_grid:
            self._has_grid[key] = False
            if self.general.dimension(names) <= self._grid_dimensions:
                with suppress(AccuracyError):
                    self.general.average(names, lambda _: 0.0)
                    self._has_grid[key] = True
        return self._has_grid[key]
