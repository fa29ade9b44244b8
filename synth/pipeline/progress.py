"""What a fit tells of itself while it runs: its steps, and the time of each stage."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from synth.fitting.order import Progress

_LONG_FIT = 1.0  # seconds: the least that the progress line can show
_STAGES = "fit", "passivity", "reduction", "certification"


class Log:
    """Nothing that is computed depends on it."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._start = progress, time.perf_counter()
        self.seconds = dict.fromkeys(_STAGES, 0.0)

    def report(self, step: str) -> None:
        """With the time so far, once a fit has proved to be a long one."""
        elapsed = time.perf_counter() - self._start
        if self._progress:
            self._progress(step if elapsed < _LONG_FIT else f"{step} ({elapsed:.0f} s)")

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - start
