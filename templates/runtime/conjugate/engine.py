"""What a way of integrating one term of the posterior has to provide."""

from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from ..model.description import Point
from .curve import Curve


class Slot(NamedTuple):
    """Where a parameter sits: its component, and its rate there, or None for the weight."""

    component: int
    rate: int | None


class Watch(NamedTuple):
    """The `rank`-th failure among `units` survivors at `start`; or a new unit, if that is None."""

    start: float | None = None
    units: int = 1
    rank: int = 1


class Side(Enum):
    """Which chance about the time of a failure is wanted."""

    BEFORE = auto()
    AT = auto()  # the density
    AFTER = auto()


class Engine(Protocol):
    log_total: float
    least_tail: float  # the heaviest power tail whose mean it can integrate

    def curve(self, slot: Slot) -> Curve: ...

    def cross_moment(self, first: tuple[Slot, float], second: tuple[Slot, float]) -> float:
        """E[(x - a)(y - b)] for two different parameters, each given with its centre."""

    def draw(self, size: int, rng: np.random.Generator) -> Point: ...

    def chance(self, watch: Watch, time: float, side: Side) -> float:
        """Of the watched failure. `BEFORE` is asked only of a single unit."""

    def hazard(self, time: float) -> float:
        """The posterior mean of the population's hazard."""
