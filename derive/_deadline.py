"""A time limit for computer algebra, which offers none of its own."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Expired(BaseException):
    """Not an Exception, because SymPy catches those and carries on."""


@contextmanager
def deadline(seconds: float, error: Exception) -> Iterator[None]:
    """Raise `error` if the block runs longer. Unlike a signal, this works in any thread."""
    thread = ctypes.c_ulong(threading.get_ident())
    expired = type("Expired", (_Expired,), {})  # one class per block, so that blocks can nest
    timer = threading.Timer(
        seconds, ctypes.pythonapi.PyThreadState_SetAsyncExc, (thread, ctypes.py_object(expired))
    )
    timer.daemon = True
    try:
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()
    except _Expired as caught:
        if not isinstance(caught, expired):
            raise
        raise error from None
