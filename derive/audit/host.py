"""An audit shares its process with the caller, and leaves that as it found it."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import sympy.core.random

# mpmath's special functions raise their context's precision and put it back, both in our context
# and, under SymPy, in the global one. Two threads doing so would restore each other's value.
_ONE_AT_A_TIME = threading.RLock()
_RARE_COLLECTIONS = (2_000_000, 100, 100)


@contextmanager
def isolated() -> Iterator[None]:
    """Audits take turns, and neither depend on the process's settings nor leave them changed."""
    with _ONE_AT_A_TIME, _rare_collections(), _seeded_sympy(), np.errstate(all="ignore"):
        yield


@contextmanager
def _rare_collections() -> Iterator[None]:
    """The search makes millions of small trees and no cycles; collecting would double its time."""
    thresholds = gc.get_threshold()
    if thresholds[0]:  # zero means that the caller has switched collections off
        gc.set_threshold(*_RARE_COLLECTIONS)
    ours = gc.get_threshold()
    try:
        yield
    finally:
        if gc.get_threshold() == ours:  # or else another thread has set its own meanwhile
            gc.set_threshold(*thresholds)


@contextmanager
def _seeded_sympy() -> Iterator[None]:
    """SymPy draws from a generator that its users can seed."""
    generator = sympy.core.random.rng
    state = generator.getstate()
    generator.seed(0)
    try:
        yield
    finally:
        generator.setstate(state)
