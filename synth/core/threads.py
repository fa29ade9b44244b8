"""Thread settings for the duration of a fit."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from synth.core.arrays import Array

_VALUES_IN_A_CHUNK = 60_000  # about 1 MB: enough work to repay handing it to a thread
_MOST_THREADS = 8  # leaves cores for other jobs on a large machine
_LARGE_PRODUCT = 2e8  # multiplications: some 10 ms, beside 0.3 ms for starting threads
_ROWS_IN_A_BLOCK = 512  # BLAS reaches its full speed at a few hundred

_Result = TypeVar("_Result")
_thread = threading.local()
_lock = threading.Lock()
_restore = ExitStack()
_running = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread, and restore the caller's setting when the last fit ends.

    The products here are small, so more threads are slower, and they would make the last
    digits of a netlist depend on the machine's core count.
    """
    global _running
    with _lock:
        if not _running:
            _restore.enter_context(threadpool_limits(1, "blas"))
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if not _running:
                _restore.close()


def by_matrix(work: Callable[..., Array], values: Array, *alongside: Array) -> Array:
    """`work` on a stack of matrices, in chunks that run on all cores. Results do not depend on
    the number of cores, since no matrix is shared between threads."""
    count = min(-(-values.size // _VALUES_IN_A_CHUNK), len(values))
    if count <= 1:
        return work(values, *alongside)
    chunks = (np.array_split(array, count) for array in (values, *alongside))
    result, filled = np.empty(0), 0
    for part in in_turn(work, *chunks):  # one by one, so that no second copy is held
        if not filled:
            result = np.empty((len(values), *part.shape[1:]), part.dtype)
        result[filled : filled + len(part)] = part
        filled += len(part)
    return result


def product(left: Array, right: Array) -> Array:
    """left @ right, of matrices or equal stacks. Large ones go in blocks set by their shapes."""
    if left.ndim != right.ndim or left.size * right.shape[-1] < _LARGE_PRODUCT:
        return left @ right
    if left.ndim > 2:
        return by_matrix(np.matmul, left, right)
    result = np.empty((len(left), right.shape[1]), np.result_type(left, right))

    def fill(block: slice) -> None:
        if len(left) >= right.shape[1]:
            np.matmul(left[block], right, out=result[block])
        else:
            np.matmul(left, right[:, block], out=result[:, block])

    on_all_cores(fill, blocks_of(max(result.shape), _ROWS_IN_A_BLOCK))
    return result


def gram_of(rows: Array) -> Array:
    """rows @ rows.T, for real rows (n, equations)."""
    if rows.size * len(rows) < _LARGE_PRODUCT:
        return rows @ rows.T
    blocks = blocks_of(rows.shape[1], max(_ROWS_IN_A_BLOCK, 2 * len(rows)))
    return np.asarray(sum(in_turn(lambda block: rows[:, block] @ rows[:, block].T, blocks)))


def blocks_of(count: int, size: int) -> list[slice]:
    """An even number of equal slices of at most `size`, or a single one."""
    parts = 1 if count <= size else 2 * -(-count // (2 * size))
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def on_all_cores(work: Callable[..., _Result], *arguments: Iterable[Any]) -> list[_Result]:
    """`map` on threads, which numpy's kernels let run side by side."""
    return list(in_turn(work, *arguments))


def in_turn(work: Callable[..., _Result], *arguments: Iterable[Any]) -> Iterator[_Result]:
    """The same, with each result handed over as soon as those before it have been."""
    jobs = [list(each) for each in arguments]
    if len(jobs[0]) <= 1 or getattr(_thread, "in_pool", False):  # then the cores are taken
        yield from map(work, *jobs)
        return
    workers = min(os.cpu_count() or 1, _MOST_THREADS)
    pool = ThreadPoolExecutor(workers, initializer=setattr, initargs=(_thread, "in_pool", True))
    context = copy_context()  # which holds the meter of `core.work`
    try:
        yield from pool.map(lambda *each: context.copy().run(work, *each), *jobs)
    finally:
        pool.shutdown(cancel_futures=True)
