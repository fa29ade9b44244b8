"""Two ways in which a real coefficient matrix X makes a model with fixed poles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from synth.core.arrays import Array, transposed
from synth.core.threads import blocks_of, on_all_cores
from synth.fitting.basis import order_of, owners, residues_of

_VALUES_IN_A_BLOCK = 100_000  # of a normal matrix: about what the cache holds


@dataclass(frozen=True, eq=False)
class Entrywise:
    """Every entry has its own residues: X is (1 + order, N²), a row for each basis function."""

    poles: Array
    ports: int
    symmetric: bool

    def matrices(self, X: Array) -> Array:
        """The real matrix (N, N) that multiplies each basis function."""
        return X.reshape(-1, self.ports, self.ports)

    def rows(self, basis: Array) -> Array:
        """R (n, 1) such that Rᵀ X is the response where the basis has the values `basis`."""
        return basis[:, None]

    def columns(self, response: Array) -> Array:
        """A response (N, N) arranged like Rᵀ X."""
        return response.reshape(1, -1)

    def sensitivity(self, basis: Array, u: Array, v: Array) -> tuple[Array, Array]:
        """a (m, n) and b (m, d) with uᴴ H v = aᵀ X b, for m frequencies and vectors."""
        outer = u.conj()[:, :, None] * v[:, None, :]
        if self.symmetric:
            outer = (outer + transposed(outer)) / 2
        return basis.T, outer.reshape(len(u), -1)

    def modes(self, X: Array, rotation: Array | None = None) -> tuple[Array, Array, Array, Array]:
        """The modes, left, right and D of the model, or of rotation · model · rotationᵀ."""
        n, matrices = self.ports, self.matrices(X)
        if rotation is not None:
            matrices = rotation @ matrices @ rotation.T
        if self.symmetric:
            matrices = (matrices + transposed(matrices)) / 2
        left = residues_of(self.poles, matrices[1:]).transpose(1, 0, 2).reshape(n, -1)
        return np.repeat(self.poles, n), left, np.tile(np.eye(n), (len(self.poles), 1)), matrices[0]

    def gram(self, basis_gram: Array) -> Array:
        """The normal matrix of X from that of the basis."""
        return basis_gram

    def grams(self, basis_grams: Array, labels: Array) -> Array:
        """A normal matrix for each column of X, when entry (i, j) has basis_grams[labels[i, j]]."""
        return basis_grams[labels.ravel()]

    def gradient(self, projections: Array) -> Array:
        """The transpose of `matrices`."""
        return projections.reshape(len(projections), -1)


@dataclass(frozen=True, eq=False)
class Rowwise:
    """Each mode's input direction is fixed: X is (N + states, N), Dᵀ above the real form of Cᵀ.

    Row i of X multiplies the row vector basis[own[i]]·direct[i] + basis[partner[i]]·crossed[i].
    """

    poles: Array  # (M,), one for each mode
    right: Array  # (M, N)

    @classmethod
    def plain(cls, poles: Array, ports: int) -> "Rowwise":
        """N modes for each pole, one for each input: residues of full rank."""
        return cls(np.repeat(poles, ports), np.tile(np.eye(ports), (len(poles), 1)))

    @classmethod
    def normalized(cls, poles: Array, right: Array, negligible: float = 1e-9) -> "Rowwise":
        """Each mode's largest input gain made exactly one, and round-off dropped from the rest."""
        modes, largest = np.arange(len(right)), abs(right).argmax(axis=1)
        pivots = right[modes, largest]
        right = right / np.where(pivots == 0, 1, pivots)[:, None]
        right[modes, largest] = 1
        parts = (np.where(abs(part) > negligible, part, 0) for part in (right.real, right.imag))
        return cls(poles, next(parts) + 1j * next(parts) * (poles.imag != 0)[:, None])

    @property
    def ports(self) -> int:
        return int(self.right.shape[1])

    @cached_property
    def terms(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """(own, direct) and (partner, crossed)."""
        n, count = self.ports, len(self.poles)
        pairs = np.flatnonzero(self.poles.imag)
        own = np.arange(order_of(self.poles))
        partner = np.r_[np.arange(count), pairs]
        partner[pairs] = own[count:]
        right = self.right[owners(self.poles)]
        crossed = right.imag * np.where(own < count, 1, -1)[:, None]
        constant = np.zeros(n, int)
        return (
            (np.r_[constant, 1 + own], np.vstack([np.eye(n), right.real])),
            (np.r_[constant, 1 + partner], np.vstack([np.zeros((n, n)), crossed])),
        )

    def matrices(self, X: Array) -> Array:
        """The real matrix (N, N) that multiplies each basis function."""
        n = self.ports
        (_, direct), (partner, crossed) = self.terms
        swap = partner[n:] - 1 + n
        outputs = np.stack([X[n:], X[swap]], axis=2)
        found = np.empty((1 + len(outputs), n, n))
        found[0] = X[:n].T
        np.matmul(outputs, np.stack([direct[n:], crossed[swap]], 1), out=found[1:])
        return found

    def rows(self, basis: Array) -> Array:
        """R (n, N) such that Rᵀ X is the transposed response where the basis is `basis`."""
        (own, direct), (partner, crossed) = self.terms
        return basis[own, None] * direct + basis[partner, None] * crossed

    def columns(self, response: Array) -> Array:
        """A response (N, N) arranged like Rᵀ X."""
        return response.T

    def sensitivity(self, basis: Array, u: Array, v: Array) -> tuple[Array, Array]:
        """a (m, n) and b (m, d) with uᴴ H v = aᵀ X b, for m frequencies and vectors."""
        (own, direct), (partner, crossed) = self.terms
        return (basis[own] * (direct @ v.T) + basis[partner] * (crossed @ v.T)).T, u.conj()

    def modes(self, X: Array, rotation: Array | None = None) -> tuple[Array, Array, Array, Array]:
        """The modes, left, right and D of the model, or of rotation · model · rotationᵀ."""
        left, D = residues_of(self.poles, X[self.ports :]).T, X[: self.ports].T
        if rotation is None:
            return self.poles, left, self.right, D
        return self.poles, rotation @ left, self.right @ rotation.T, rotation @ D @ rotation.T

    def grams(self, basis_grams: Array, labels: Array) -> Array:
        """A normal matrix for each column of X, when entry (i, j) has basis_grams[labels[i, j]]."""
        size = len(self.terms[0][0])
        patterns, repeats = np.unique(labels, axis=0, return_inverse=True)
        grams = np.zeros((len(patterns), size, size))

        def fill(rows: slice) -> None:
            for label, basis_gram in enumerate(basis_grams):
                for first, left in self.terms:
                    for second, right in self.terms:
                        block = basis_gram[first[rows]].take(second, axis=1)
                        for gram, inputs in zip(grams, patterns == label, strict=True):
                            if inputs.any():
                                gram[rows] += block * (left[rows, inputs] @ right[:, inputs].T)

        on_all_cores(fill, blocks_of(size, max(_VALUES_IN_A_BLOCK // (2 * size), 1)))
        return grams[repeats.ravel()]

    def gram(self, basis_gram: Array) -> Array:
        """The normal matrix of X from that of the basis, without forming the equations."""
        size = len(self.terms[0][0])
        gram = np.zeros((size, size))

        def fill(block: slice) -> None:
            for first, left in self.terms:
                rows = basis_gram[first[block]]
                for second, right in self.terms:
                    gram[block] += rows.take(second, axis=1) * (left[block] @ right.T)

        on_all_cores(fill, blocks_of(size, max(_VALUES_IN_A_BLOCK // size, self.ports)))
        return gram

    def gradient(self, projections: Array) -> Array:
        """The transpose of `matrices`: takes (1 + order, N, N) to the shape of X."""
        n = self.ports
        (_, direct), (partner, crossed) = self.terms
        swap = partner[n:] - 1
        both = projections[1:] @ np.stack([direct[n:], crossed[n + swap]], axis=2)
        return np.vstack([projections[0].T, both[:, :, 0] + both[swap, :, 1]])


Layout = Entrywise | Rowwise
