"""What a way of integrating one term of the posterior has to provide."""

from typing import NamedTuple, Protocol

import numpy as np

from .curve import Curve
from .description import Point


class Slot(NamedTuple):
    """Where a parameter sits: its component, and its rate there, or None for the weight."""

    component: int
    rate: int | None


class Watch(NamedTuple):
    """The `rank`-th failure among `units` survivors at `start`; or a new unit, if that is None."""

    start: float | None = None
    units: int = 1
    rank: int = 1
    floor: float = 0.0  # smaller chances need only the absolute accuracy of this one


class Engine(Protocol):
    log_total: float
    least_tail: float  # the heaviest power tail whose mean it can integrate

    def curve(self, slot: Slot) -> Curve: ...

    def cross_moment(self, first: tuple[Slot, float], second: tuple[Slot, float]) -> float:
        """E[(x - a)(y - b)] for two different parameters, each given with its centre."""

    def draw(self, size: int, rng: np.random.Generator) -> Point: ...

    def outlast(self, watch: Watch, time: float, density: bool = False) -> float:
        """The chance that the watched failure comes after `time`, or its density there."""

    def hazard(self, time: float) -> float:
        """The posterior mean of the population's hazard."""
