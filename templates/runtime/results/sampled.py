"""Answers from sampled points where a grid is possible but slow."""

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any

from ..model.questions import Target
from .dispatch import Dispatcher

if TYPE_CHECKING:
    from ..general.integrator import GeneralIntegrator


class SamplingDispatcher(Dispatcher):
    """Shares another dispatcher's closed forms and grids, and uses no grid of many dimensions."""

    def __init__(self, exact: Dispatcher, grid_dimensions: int) -> None:
        vars(self).update(vars(exact), general=exact.general)
        self.grid_dimensions = grid_dimensions

    def numerically(
        self,
        question: "Callable[[GeneralIntegrator], Any]",
        names: Collection[str],
        is_costly: bool = False,
        subject: Target | None = None,
    ) -> Any:
        if self.general.dimension(names) > self.grid_dimensions:
            return self._from_points(question)
        return super().numerically(question, names, is_costly, subject)
