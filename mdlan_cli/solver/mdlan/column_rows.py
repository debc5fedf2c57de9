"""Fitting and judging every row of a table, under a per-column code that is already known."""

from dataclasses import dataclass

import numpy as np

from ...parallel import row_blocks, stream
from ..codes.columns import ColumnCode
from ..codes.rows import row_scores_of
from ..problem import CACHED_ENTRIES, Problem, product
from ..result import History, Parts
from .posterior import Posterior, settle


@dataclass(frozen=True)
class ColumnBasis:
    """A row, in the columns' own units, is offsets + atoms @ z for coefficients z of unit variance.

    The offsets are an atom, unless there is a `mean`: then they are atoms @ mean above the user's zero.
    """

    offsets: np.ndarray
    atoms: np.ndarray
    code: ColumnCode
    mean: np.ndarray | None = None

    @property
    def has_offsets(self) -> bool:
        return self.mean is None

    @property
    def rank(self) -> int:
        return self.atoms.shape[1] + self.has_offsets

    @property
    def noise(self) -> float:
        """A typical column's, in its own unit."""
        return float(np.exp(self.code.level.mean() / 2))

    def split(self, problem: Problem, history: History) -> Parts:
        (rows, columns), units, dtype = problem.shape, self.code.units, problem.dtype
        axes = self._principal_axes()
        right = self.atoms @ axes * units.unit[:, None]
        if self.has_offsets:
            right = np.column_stack([units.centre + self.offsets * units.unit, right])
        left, right = np.ones((rows, self.rank), dtype), right.astype(dtype)
        low_rank, sparse = np.empty((rows, columns), dtype), np.empty((rows, columns), dtype)
        scores, row_scores = np.empty((rows, columns), np.float32), np.empty(rows, np.float32)

        def fill(part: slice) -> np.ndarray:
            given = problem.values(part)
            values, present = units.standard(given)
            weighing = settle(values, present, self.offsets, self.atoms, self.code)
            posterior = Posterior.of(values, weighing, self.offsets, self.atoms)
            verdict = posterior.verdict(values, present, self.code, weighing.roughness)
            coefficients = posterior.mean if self.mean is None else posterior.mean + self.mean
            left[part, self.has_offsets :] = coefficients @ axes
            product(left[part], right, low_rank[part])
            sparse[part] = np.where(verdict.inlier < present / 2, given - low_rank[part], 0)
            squares = verdict.squares / self.code.inflation
            scores[part] = np.sqrt(squares)
            # A row is scored against the usual row: its roughness excuses its entries, but not itself.
            usual = self.code.forecast(posterior.expected, posterior.doubt, np.ones(1)).variance
            energies = (verdict.residual**2 / usual / self.code.inflation).sum(axis=1)
            row_scores[part] = row_scores_of(energies, present.sum(axis=1), posterior.mean)
            noise = verdict.forecast.noise + units.floor**2
            return np.stack([(noise * verdict.inlier).sum(axis=0), verdict.inlier.sum(axis=0)])

        totals = np.zeros((2, columns))
        for sums in stream(fill, row_blocks(rows, max(columns, self.rank**2), CACHED_ENTRIES)):
            totals += sums
            history.record(self.rank, self.noise)
        variances = (totals[0] + 1e-9 * np.exp(self.code.level)) / (totals[1] + 1e-9) * self.code.inflation
        noise = np.sqrt(variances) * units.unit
        return Parts(left, right, low_rank, low_rank, sparse, scores, row_scores, noise)

    def _principal_axes(self) -> np.ndarray:
        """The rotation that sorts the atoms by strength, and makes each one's largest coordinate positive."""
        axes = np.linalg.eigh(self.atoms.T @ self.atoms)[1][:, ::-1]
        turned = self.atoms @ axes
        return axes * np.where(turned.max(axis=0) < -turned.min(axis=0), -1, 1)
