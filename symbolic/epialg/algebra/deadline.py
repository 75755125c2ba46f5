"""A time limit for one proof or check."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from epialg.errors import OutOfTime

_end: ContextVar[float] = ContextVar("end", default=float("inf"))
_CAUSE = "the time limit ran out"
# SymPy swallows exceptions in places, so the alarm rings until it is heard.
_RING_AGAIN = 0.25


def seconds_left() -> float:
    return _end.get() - time.monotonic()


def check_time() -> None:
    if seconds_left() <= 0:
        raise OutOfTime(_CAUSE)


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raise OutOfTime in the block after `seconds`, or when an enclosing limit ends.

    Our loops call `check_time`. Where the alarm signal is free, it interrupts SymPy too.
    """
    use_alarm = _alarm_is_ours() and seconds < seconds_left()
    token = _end.set(min(_end.get(), time.monotonic() + seconds))
    if use_alarm:
        previous = signal.signal(signal.SIGALRM, _ring)
        _set_alarm()
    try:
        yield
    finally:
        _end.reset(token)
        if use_alarm:
            _set_alarm()
            signal.signal(signal.SIGALRM, previous)


def _ring(*_: object) -> None:
    check_time()


def _set_alarm() -> None:
    left = seconds_left()
    signal.setitimer(signal.ITIMER_REAL, max(left, 1e-3) if left < 1e8 else 0, _RING_AGAIN)


def _alarm_is_ours() -> bool:
    return (
        hasattr(signal, "setitimer")
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGALRM) in (signal.SIG_DFL, _ring)
    )
