"""Planted tables: a low-rank truth under noise, outliers and gaps."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Table:
    truth: np.ndarray
    values: np.ndarray
    outliers: np.ndarray

    @property
    def gaps(self):
        return np.isnan(self.values)

    def in_mixed_units(self, seed=0, offsets=20):
        rng, columns = np.random.default_rng(seed), self.truth.shape[1]
        shifts, units = rng.uniform(0, offsets, columns), 10 ** rng.uniform(-3, 3, columns)
        return replace(self, truth=(self.truth + shifts) * units, values=(self.values + shifts) * units)

    def error(self, estimate, where=...):
        """The root mean square, in each column's deviations."""
        return np.sqrt(np.mean(((estimate - self.truth) / self.truth.std(axis=0))[where] ** 2))

    def f_measure(self, sparse):
        found = sparse != 0
        return 2 * (found & self.outliers).sum() / (found.sum() + self.outliers.sum())


def low_rank(rows, columns, rank, seed=0):
    rng = np.random.default_rng([seed, 1])
    return rng.normal(size=(rows, rank)) @ rng.normal(size=(rank, columns)) / rank**0.5


def spoiled(truth, seed=0, noise=0.1, outliers=0.02, gaps=0.1):
    rng = np.random.default_rng([seed, 2])
    missing = rng.random(truth.shape) < gaps
    wild = (rng.random(truth.shape) < outliers) & ~missing
    values = truth + noise * rng.normal(size=truth.shape) + wild * rng.choice([-6, 6], truth.shape)
    return Table(truth, np.where(missing, np.nan, values), wild)
