"""A count of the arithmetic that a fit has done. Budgets are kept in it, and not in seconds, so
that a netlist does not depend on the machine or its load.

The unit is one multiplication in a large matrix product. A core does some 1e10 of them a second.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

SECOND = 1e10
# What slower kernels cost in that unit: for each n³ of a dense eigenvalue problem, for each value
# that numpy passes over, and for the interpreter's part in one step of an algorithm.
EIGENVALUES, VALUE, STEP = 10, 100, 3e6


class Meter:
    """Counts in whole numbers, so that the sum does not depend on the order of threads."""

    def __init__(self, outer: "Meter | None") -> None:
        self.count, self.outer = 0, outer


_current: ContextVar[Meter | None] = ContextVar("meter", default=None)
_lock = threading.Lock()


@contextmanager
def metered() -> Iterator[Meter]:
    """Counts the work inside the block, that of its threads included."""
    meter = Meter(_current.get())
    token = _current.set(meter)
    try:
        yield meter
    finally:
        _current.reset(token)


def add(multiplications: float) -> None:
    """Record one step of a kernel."""
    meter = _current.get()
    with _lock:
        while meter:
            meter.count += int(multiplications + STEP)
            meter = meter.outer


def done() -> int:
    """The count of the innermost meter."""
    meter = _current.get()
    return meter.count if meter else 0


def budget() -> float:
    """What one optional step may cost: three times all the work so far, and a second."""
    return 3 * done() + SECOND
