"""All models with given poles, and what each costs in accuracy."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from synth.core import work
from synth.core.arrays import TINY, Array, times, transposed
from synth.core.model import PoleResidueModel
from synth.core.parameters import units
from synth.core.threads import by_matrix, gram_of, product
from synth.fitting.basis import order_of, owners, partial_fractions
from synth.fitting.layout import Layout, Rowwise
from synth.fitting.least_squares import factor, inverse_cholesky

# From here on, accuracy far inside the target takes many times the elements.
MANY_PORTS = 12
_NORMAL_RIDGE = 1e-14  # the round-off of a normal matrix with a unit diagonal
_SET = 1e-7  # its square root: a direction this much shorter than others is round-off
# A term is idle below this share of the error, where a thousand of them add under 1% to its square,
# and below −120 dB, so that a noisy fit keeps its weak paths.
_IDLE_SHARE = 2e-3
_IDLE_GAIN = 1e-6


@dataclass(frozen=True, eq=False)
class Frame:
    """What takes the normalised numbers of a fit back to physical ones."""

    kind: str
    z0: Array
    top: float  # rad/s at the top of the band
    rotation: Array | None = None  # (N, N), orthogonal: the fit is of rotationᵀ · H · rotation

    def rotated(self, matrices: Array) -> Array:
        """Normalised matrices at the ports, as the fit sees them."""
        return matrices if self.rotation is None else self.rotation.T @ matrices @ self.rotation

    def model(self, layout: Layout, X: Array, E: Array) -> PoleResidueModel:
        """Normalised coefficients as a model in physical units."""
        modes, left, right, D = layout.modes(X, self.rotation)
        used = np.count_nonzero(left, axis=0) > 0
        used[np.unique(modes, return_index=True)[1]] |= used.any()  # the order stays as it is
        modes, left, right = modes[used], left[:, used], right[used]
        top, scale = self.top, units(self.kind, self.z0)
        root = np.sqrt(scale.diagonal())
        left, right = left * top * root[:, None], right * root
        D, E = D * scale, E * scale / top
        return PoleResidueModel(modes * top, left, right, D, E, self.kind, self.z0)


@dataclass(frozen=True, eq=False)
class ModelSet:
    """X = best + directionsᵀ Y has the squared error error² + ‖Y‖². All values are normalised.

    Where the columns of X have weights of their own, `directions` and `root` are stacks of d.
    """

    frame: Frame
    layout: Layout
    best: Array  # (n, d)
    directions: Array  # (free, n)
    error: float
    E: Array  # (N, N), held fixed
    root: Array  # (n, n): moving from `best` by Δ adds ‖root Δ‖² to the squared error
    pinned: bool = False  # whether every member has the same response at DC
    slack: float = 0.0  # by how much a final scaling may still move that response

    @property
    def is_wide(self) -> bool:
        """Whether it has many ports, and a metric for each column. Work on it is costly."""
        return self.directions.ndim > 2 and self.layout.ports >= MANY_PORTS

    def model(self, X: Array | None = None) -> PoleResidueModel:
        """A member in physical units; the most accurate one by default."""
        X = self.without_idle_gains(self.best) if X is None else X
        return self.frame.model(self.layout, X, self.E)

    def without_idle_gains(self, X: Array) -> Array:
        """X with zeros where a term stays far below the error at every frequency."""
        if self.frame.kind != "S":  # small entries of Y and Z can matter as much as large ones
            return X
        poles = self.layout.poles
        peaks = np.r_[np.ones(len(X) - order_of(poles)), -2 / poles.real[owners(poles)]]
        weighted = np.atleast_2d(np.linalg.norm(self.root, axis=-2))  # weights can magnify a term
        peaks = np.maximum(peaks, weighted).T
        negligible = 1e-14 if self.pinned else min(_IDLE_SHARE * self.error, _IDLE_GAIN)
        return np.where(abs(X) * peaks < negligible, 0, X)

    def error_of(self, X: Array) -> float:
        """The error of any X, a member or not."""
        return float(np.hypot(self.error, np.linalg.norm(times(self.root, X - self.best))))

    def member(self, Y: Array) -> Array:
        """X for a move Y (free, d) from the best member."""
        return self.best + times(transposed(self.directions), Y)

    def pin(self, response: Array, slack: float = 0.0) -> ModelSet:
        """The members whose response at DC is `response` (N, N)."""
        rows = self.layout.rows(partial_fractions(self.layout.poles, np.zeros(1))[:, 0].real)
        count, wanted = rows.shape[1], self.layout.columns(self.frame.rotated(response))
        directions, triangle = _reflected(self.directions, self.directions @ rows)
        best, moved = self.best, np.zeros(1)
        inverse = np.linalg.inv(transposed(triangle))
        for _ in range(2):  # the second pass removes the round-off of the first
            step = times(inverse, wanted - rows.T @ best)
            best, moved = best + times(transposed(directions[..., :count, :]), step), moved + step
        free = directions[..., count:, :]
        free = free - free @ rows @ np.linalg.pinv(rows)
        error = float(np.hypot(self.error, np.linalg.norm(moved)))
        return replace(self, best=best, directions=free, error=error, pinned=True, slack=slack)

    def without(self, zeros: Array) -> ModelSet:
        """The members whose X is zero wherever `zeros` (n, d) is set, unless a held DC response
        needs it there."""
        stack = np.broadcast_to(self.directions, (zeros.shape[1], *self.directions.shape[-2:]))
        directions, best, squares = stack.copy(), self.best.copy(), self.error**2
        for column in np.flatnonzero(zeros.any(axis=0)):
            own, rows = directions[column], zeros[:, column]
            # The response at DC may set some of them, or some combinations.
            lengths = np.linalg.norm(own, axis=0)
            lengths = np.maximum(lengths[rows], _SET * np.median(lengths) + TINY)
            span, sizes, mixing = np.linalg.svd(own[:, rows] / lengths, full_matrices=False)
            free = sizes > _SET
            span, move = span[:, free], mixing[free] @ (best[rows, column] / lengths) / sizes[free]
            along = span.T @ own
            best[:, column] -= move @ along
            own -= span @ along
            own[:, rows], squares = 0, squares + move @ move
        best[zeros & (abs(best) <= _SET * abs(self.best) + _NORMAL_RIDGE)] = 0
        return replace(self, best=best, directions=directions, error=float(np.sqrt(squares)))


def _reflected(matrix: Array, columns: Array) -> tuple[Array, Array]:
    """Qᵀ matrix and the square part of R, for columns = QR. Q, which is as large as `matrix`, is
    kept as I − V T Vᵀ: a product of Householder reflections."""
    count = columns.shape[-1]
    packed, scales = np.linalg.qr(columns, mode="raw")
    V = np.tril(transposed(packed), -1) + np.eye(*columns.shape[-2:])
    overlaps, T = transposed(V) @ V, np.zeros((*columns.shape[:-2], count, count))
    for index in range(count):
        earlier = T[..., :index, :index] @ overlaps[..., :index, index, None]
        T[..., :index, index] = -scales[..., index, None] * earlier[..., 0]
        T[..., index, index] = scales[..., index]
    reflected = matrix - V @ (transposed(T) @ (transposed(V) @ matrix))
    return reflected, np.triu(transposed(packed)[..., :count, :])


def solve_residues(
    frame: Frame,
    layout: Layout,
    design: Array,
    targets: Array,
    ridge: float,
    slopes: Array | None = None,
    passive: bool = False,
) -> ModelSet:
    """The model set for real equations Xᵀ design ≈ targets, scaled so that the residual's norm is
    the error. `design` is (n, equations) and `targets` is (d, equations).

    `slopes` are the further rows that multiply E: one if entrywise, N if rowwise. With `passive`,
    E is made symmetric and positive semidefinite before the rest is solved.
    """
    n = layout.ports
    E = np.zeros((n, n))
    if slopes is not None:
        coefficients = factor(np.vstack([design, slopes]), ridge).solve(targets)[0][len(design) :]
        E = coefficients.reshape(n, n) if len(slopes) == 1 else coefficients.T
        if passive:
            E = stored_energy(E)
        targets = targets - layout.columns(E).T @ slopes
    factorization = factor(design, ridge)
    best, residuals = factorization.solve(targets)
    error = float(np.linalg.norm(residuals))
    root = product(factorization.rows, design.T)
    return ModelSet(frame, layout, best, factorization.whitening, error, E, root)


def solve_normal(
    frame: Frame,
    layout: Layout,
    basis: Array,
    targets: Array,
    E: Array,
    products: Array | None = None,
) -> ModelSet:
    """The same by normal equations when all entries share their weights, from the weighted `basis`
    (1 + order, equations) and `targets` (N², equations). `products` are basis @ basis.T, if known.

    With fixed input directions there are N times as many equations. They are never formed: their
    normal matrix follows from the basis.
    """
    n = layout.ports
    gram = layout.gram(gram_of(basis) if products is None else products)
    directions = whitening_of(gram)
    best, residuals = np.zeros((len(gram), layout.columns(E).shape[1])), targets
    for _ in range(2):  # the second pass removes the round-off of the normal equations
        gradient = layout.gradient(product(basis, residuals.T).reshape(-1, n, n))
        best = best + directions.T @ (directions @ gradient)
        residuals = targets - product(layout.matrices(best).reshape(len(basis), -1).T, basis)
    error = float(np.linalg.norm(residuals))
    return ModelSet(frame, layout, best, directions, error, E, product(directions, gram))


def solve_grouped(
    frame: Frame, layout: Rowwise, labels: Array, bases: list[Array], targets: list[Array]
) -> ModelSet:
    """The same when the entries (N, N) with each label have a weighted basis and targets of their
    own. Each row of the response then has its own normal matrix."""
    n, members = layout.ports, [np.flatnonzero(labels == label) for label in range(len(bases))]
    grams = layout.grams(np.array([basis @ basis.T for basis in bases]), labels)
    directions = whitening_of(grams)
    best, residuals = np.zeros((grams.shape[1], n)), targets
    projections = np.zeros((len(bases[0]), n * n))
    for _ in range(2):
        for entries, basis, residual in zip(members, bases, residuals, strict=True):
            projections[:, entries] = basis @ residual.T
        gradient = layout.gradient(projections.reshape(-1, n, n))
        best = best + times(transposed(directions), times(directions, gradient))
        flat = layout.matrices(best).reshape(-1, n * n)
        residuals = [
            target - flat[:, entries].T @ basis
            for entries, basis, target in zip(members, bases, targets, strict=True)
        ]
    error = float(np.sqrt(sum((each**2).sum() for each in residuals)))
    return ModelSet(frame, layout, best, directions, error, np.zeros((n, n)), directions @ grams)


def whitening_of(gram: Array) -> Array:
    """W with W · gram · Wᵀ = I up to round-off, for one normal matrix or a stack."""
    if gram.ndim > 2:
        return by_matrix(lambda stack: np.array([whitening_of(each) for each in stack]), gram)
    work.add(2 * len(gram) ** 3 + work.VALUE * gram.size)  # with the products that formed it
    scale = np.sqrt(np.maximum(abs(gram.diagonal()), TINY))
    regular = gram / np.outer(scale, scale)
    regular.flat[:: len(gram) + 1] += _NORMAL_RIDGE
    return inverse_cholesky(regular, _NORMAL_RIDGE) / scale


def stored_energy(E: Array) -> Array:
    """The nearest E that a passive network can have: symmetric and positive semidefinite."""
    values, vectors = np.linalg.eigh((E + E.T) / 2)
    nearest = (vectors * np.maximum(values, 0)) @ vectors.T
    return (nearest + nearest.T) / 2
