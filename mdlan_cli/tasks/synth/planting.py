"""The paper's synthetic matrices, whose two parts are known."""

from dataclasses import dataclass

import numpy as np

from ...errors import InputError

MAX_WEIGHT = 5
MAX_ENTRIES = 10**9
MAX_NOISE = 1e6


@dataclass(frozen=True)
class Setting:
    """`corruption` is the share of entries with an outlier, and `noise` the deviation added to all."""

    rows: int
    columns: int
    rank: int
    corruption: float
    noise: float = 0.0

    def __post_init__(self) -> None:
        size, shorter = f"{self.rows} x {self.columns}", min(self.rows, self.columns)
        if shorter < 2:
            raise InputError(f"The matrix needs at least 2 rows and 2 columns, not {size}.")
        if self.rows * self.columns > MAX_ENTRIES:
            raise InputError(f"A matrix of {size} is too large. The limit is {MAX_ENTRIES:,} entries.")
        if not 1 <= self.rank <= shorter:
            raise InputError(f"The rank of a {size} matrix must be from 1 to {shorter}, not {self.rank}.")
        if not 0 <= self.corruption <= 1:
            raise InputError(
                f"The corruption ratio must be from 0 to 1, not {self.corruption:g}. "
                "For one entry in twenty, write 0.05 or 5%."
            )
        if not 0 <= self.noise <= MAX_NOISE:
            raise InputError(f"The noise must be a deviation from 0 to {MAX_NOISE:,.0f}, not {self.noise:g}.")

    @property
    def outliers(self) -> int:
        return round(self.corruption * self.rows * self.columns)


@dataclass(frozen=True)
class Planted:
    """matrix = low_rank + sparse + dense noise."""

    matrix: np.ndarray
    low_rank: np.ndarray
    sparse: np.ndarray


def plant(setting: Setting, seed: int, trial: int) -> Planted:
    """An orthonormal basis mixed with weights from U(0, 5), and N(0, 1) added to some entries.

    The draw depends on nothing but the arguments, so every method and experiment meets the same matrix.
    """
    rows, columns, rank, outliers = setting.rows, setting.columns, setting.rank, setting.outliers
    rng = np.random.default_rng([trial, rows, columns, rank, outliers, seed])
    basis = np.linalg.qr(rng.standard_normal((rows, rank)))[0]
    low_rank = basis @ rng.uniform(0, MAX_WEIGHT, (rank, columns))
    sparse = np.zeros_like(low_rank)
    sparse.flat[rng.choice(sparse.size, outliers, replace=False)] = rng.standard_normal(outliers)
    matrix = low_rank + sparse
    if setting.noise:
        matrix += rng.normal(0, setting.noise, matrix.shape)
    return Planted(matrix, low_rank, sparse)
