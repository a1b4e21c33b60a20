"""Singular spectrum analysis of many series at once.

Equation numbers are those of Mahmoudvand, Alehosseini and Rodrigues (2015), "Forecasting mortality
rate by singular spectrum analysis". Series lie along the last axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harness.arrays import Floats, Ints
from harness.errors import InputError
from harness.timeseries.ssa_kernels import continue_series, eigenvectors, lag_products

Method = Literal["recurrent", "vector"]


@dataclass(frozen=True)
class Decomposition:
    """`vectors[s, i]` is the i-th left singular vector of the trajectory matrix of `series[s]`."""

    series: Floats
    vectors: Floats

    @property
    def window(self) -> int:
        return int(self.vectors.shape[-1])

    def singular_values(self) -> Floats:
        values: Floats = np.linalg.norm(self.vectors @ embed(self.series, self.window), axis=-1)
        return values

    def reconstruct(self, group: Sequence[int]) -> Floats:
        """The series rebuilt from the eigentriples in `group`, counted from 0."""
        basis = self.vectors[:, list(group)]
        projection = basis.transpose(0, 2, 1) @ basis
        return diagonal_average(projection @ embed(self.series, self.window))

    def w_correlations(self, groups: Sequence[Sequence[int]]) -> Floats:
        """Equation (3.6) for every pair of groups: series x groups x groups."""
        parts = np.stack([self.reconstruct(group) for group in groups], axis=1)
        weights = _diagonal_lengths(self.window, parts.shape[-1] - self.window + 1)
        products = (parts * weights) @ parts.transpose(0, 2, 1)
        norms = np.sqrt(np.diagonal(products, axis1=1, axis2=2))
        correlations: Floats = products / (norms[:, :, None] * norms[:, None, :])
        return correlations

    def verticality(self) -> Floats:
        """v^2 of the leading 1, 2, ... vectors. Forecasts divide by 1 - v^2."""
        return np.cumsum(self.vectors[:, :, -1] ** 2, axis=1)

    def forecast(self, ranks: Ints, horizon: int, method: Method) -> Floats:
        """Series x ranks x horizon, by (3.2) or (3.4); NaN where the subspace is near vertical.

        `ranks` is one list for all series, or one row for each.
        """
        each = np.broadcast_to(ranks, (len(self.series), np.shape(ranks)[-1])).astype(np.int64)
        check_shape(self.series.shape[-1], self.window, int(each.max()))
        return continue_series(
            self.series, self.vectors, np.ascontiguousarray(each), horizon, method == "vector"
        )


def decompose(series: Floats, window: int, neighbours: int = 0) -> Decomposition:
    """Decompose each series of `series[..., s, :]`, flattening any leading axes.

    With `neighbours`, series s shares its vectors with that many on each side: multivariate SSA
    of their trajectory matrices set side by side.
    """
    length = series.shape[-1]
    check_shape(length, window)
    flat = np.array(series, dtype=float, order="C").reshape(-1, length)
    # X X' loses the small singular values when the level dwarfs the movement, as in log rates.
    # Forming it from first differences, with the level in a row of its own, keeps them.
    basis, from_differences = _level_basis(window)
    gram = from_differences @ lag_products(flat, window) @ from_differences.T
    if neighbours:
        count = series.shape[-2]
        nearby = np.abs(np.subtract.outer(np.arange(count), np.arange(count))) <= neighbours
        gram = (nearby.astype(float) @ gram.reshape(-1, count, window**2)).reshape(gram.shape)
    return Decomposition(flat, (eigenvectors(gram).reshape(-1, window) @ basis).reshape(gram.shape))


def largest_rank(length: int, window: int) -> int:
    return min(window - 1, length - window + 1)


def check_shape(length: int, window: int, rank: int = 1) -> None:
    if not 2 <= window < length:
        raise InputError(
            f"window {window} does not fit a series of {length} values; "
            f"choose a window from 2 to {length - 1}"
        )
    if not 1 <= rank <= largest_rank(length, window):
        raise InputError(
            f"rank {rank} does not fit window {window} on {length} values; "
            f"choose a rank from 1 to {largest_rank(length, window)}"
        )


def embed(series: Floats, window: int) -> Floats:
    """The trajectory matrices, window x (length - window + 1)."""
    return sliding_window_view(series, window, axis=-1).swapaxes(-1, -2)


def diagonal_average(matrices: Floats) -> Floats:
    """The series whose trajectory matrices are nearest to `matrices`."""
    rows, columns = matrices.shape[-2:]
    sums = np.zeros(matrices.shape[:-2] + (rows + columns - 1,))
    for row in range(rows):
        sums[..., row : row + columns] += matrices[..., row, :]
    return sums / _diagonal_lengths(rows, columns)


def _diagonal_lengths(rows: int, columns: int) -> Floats:
    return np.convolve(np.ones(rows), np.ones(columns))


@lru_cache
def _level_basis(window: int) -> tuple[Floats, Floats]:
    """Orthonormal cosines, the constant first; and the same for (first value, differences)."""
    basis = np.cos(np.pi * np.outer(np.arange(window), np.arange(window) + 0.5) / window)
    basis /= np.linalg.norm(basis, axis=1, keepdims=True)
    from_differences = basis @ np.tril(np.ones((window, window)))
    from_differences[1:, 0] = 0.0  # exactly, where the product leaves rounding error
    return basis, from_differences
