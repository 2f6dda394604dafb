"""Davidson's method: a few fields that come to hold the wanted eigenvectors of a large operator.

The operator is linear over the real numbers. With each field the subspace also holds i times it, so
that a Hamiltonian operator stays Hamiltonian there, and no spurious growth appears.
"""

from collections.abc import Callable

import numpy as np

Rows = Callable[[np.ndarray], np.ndarray]

# Once the others are taken out of a new field, it is left out if less than the first share of it
# remains. Below the second they are taken out once more, as its rounding has grown.
_INDEPENDENT, _CLEAN = 1e-6, 1e-2
_TINY = np.finfo(float).tiny
# Columns that are combined at a time, so that a restart needs no second subspace.
_STRIP = 4096


class Subspace:
    """Coordinates are real: those of each field and of i times it, in turn. So are the rows
    that the operator gives.
    """

    def __init__(self, operator: Rows, size: int, room: int) -> None:
        self._operator, self.room, self.count = operator, room, 0
        self._fields, self._images = (np.empty((n * room, size), complex) for n in (1, 2))
        self._matrix = np.empty((2 * room, 2 * room))

    @property
    def matrix(self) -> np.ndarray:
        return self._matrix[: 2 * self.count, : 2 * self.count]

    def coordinates(self, fields: np.ndarray) -> np.ndarray:
        return _products(fields, self._fields[: self.count]).view(float)

    def fields(self, coordinates: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(coordinates).view(complex) @ self._fields[: self.count]

    def images(self, coordinates: np.ndarray) -> np.ndarray:
        """What the operator makes of those fields."""
        return (coordinates @ self._images[: 2 * self.count].view(float)).view(complex)

    def extend(self, fields: np.ndarray) -> None:
        """With as many as there is room for. It overwrites them."""
        fields = fields[: self.room - self.count]
        fields /= np.sqrt(np.einsum("ij,ij->i", *[fields.view(float)] * 2))[:, None] + _TINY
        for _ in range(2):
            fields -= self.fields(self.coordinates(fields))
            values, vectors = np.linalg.eigh(_products(fields, fields))
            kept = values > _INDEPENDENT**2
            fields = (vectors[:, kept] / np.sqrt(values[kept])).conj().T @ fields
            if values[kept].min(initial=1) > _CLEAN**2:
                break
        first, self.count = self.count, self.count + len(fields)
        old, new = slice(2 * first), slice(2 * first, 2 * self.count)
        self._fields[first : self.count] = fields
        self._images[new] = self._operator(fields)
        self._matrix[: 2 * self.count, new] = self.coordinates(self._images[new]).T
        self._matrix[new, old] = _products(self._images[old], fields).view(float).T

    def restrict(self, coordinates: np.ndarray) -> np.ndarray:
        """To the span of these. It returns the matrix that takes old coordinates to new ones."""
        _, values, weights = np.linalg.svd(coordinates.copy().view(complex), full_matrices=False)
        weights = np.ascontiguousarray(weights[values > 1e-10 * values[0]][: self.room])
        turn = np.stack([weights, 1j * weights], axis=1).reshape(2 * len(weights), -1).view(float)
        for mixing, rows in ((weights, self._fields), (turn, self._images.view(float))):
            for start in range(0, rows.shape[1], _STRIP):
                strip = rows[:, start : start + _STRIP]
                strip[: len(mixing)] = mixing @ strip[: mixing.shape[1]]
        self._matrix[: len(turn), : len(turn)] = turn @ self.matrix @ turn.T
        self.count = len(weights)
        return turn.T


def _products(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Σ row·other*, conjugating whichever are fewer."""
    if len(others) < len(rows):
        return rows @ others.conj().T
    return (rows.conj() @ others.T).conj()
