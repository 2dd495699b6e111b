"""Work is bounded by counting it, so that every machine reaches the same verdicts.

A step is one operation in float64. Caches that outlive a formula do not change the count.
"""

import math
import threading
from types import TracebackType

from derive.audit.evaluate.errors import TooLargeError

# The catalogue's papers need at most 1.3 and 5.2 million.
EVALUATION_STEPS = 30_000_000  # for one value of one formula
SEARCH_STEPS = 60_000_000  # for all the values in one search for a repair


class _Meter(threading.local):
    left = math.inf


_METER = _Meter()


def spend(steps: int) -> None:
    left = _METER.left = _METER.left - steps
    if left < 0:
        raise TooLargeError


class Budget:
    """Within it, `spend` fails past this many steps. They count against any outer budget too."""

    def __init__(self, steps: int) -> None:
        self._steps = steps

    def __enter__(self) -> None:
        granted = min(self._steps, _METER.left)
        self._withheld, _METER.left = _METER.left - granted, granted

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        _METER.left += self._withheld
