"""Array helpers shared by every stage."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from synth.core.errors import InputError

Array = NDArray[Any]
TINY = 1e-300  # stands in for zero as a divisor


def frozen(values: ArrayLike, dtype: type, name: str) -> Array:
    """A finite, read-only copy, or an error that names the array."""
    try:
        given = np.asarray(values)
        if dtype is float and np.iscomplexobj(given):
            if given.imag.any():
                raise TypeError
            given = given.real
        array: Array = np.array(given, dtype=dtype, order="C")
    except (TypeError, ValueError):
        sort = "real numbers" if dtype is float else "numbers"
        raise InputError(f"{name} must be an array of {sort}") from None
    if not np.isfinite(array).all():
        index = [int(i) for i in np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]]
        raise InputError(f"{name}{index} is NaN or infinite; correct or remove it")
    array.flags.writeable = False
    return array


def rms(values: Array) -> float:
    """The square root of the mean of |values|²."""
    return float(np.linalg.norm(values.ravel()) / np.sqrt(max(values.size, 1)))


def are_opposite(first: Array, second: Array) -> Array:
    """Where two arrays differ in their sign alone, but for the rounding of a few operations."""
    return abs(first + second) < 16 * np.finfo(float).eps * abs(first)


def stacked(values: Array) -> Array:
    """Real parts above imaginary parts, which turns complex equations into real ones."""
    return np.concatenate([values.real, values.imag])


def transposed(matrices: Array) -> Array:
    """Each matrix of a stack transposed."""
    return np.swapaxes(matrices, -1, -2)


def times(matrix: Array, columns: Array) -> Array:
    """matrix @ columns, or for a stack of matrices, each one times its own column."""
    return matrix @ columns if matrix.ndim == 2 else (matrix @ columns.T[:, :, None])[:, :, 0].T


def adjoint(matrices: Array) -> Array:
    """Each matrix of a stack transposed and conjugated."""
    return transposed(matrices).conj()
