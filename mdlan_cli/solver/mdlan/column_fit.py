"""Fitting one rank to the sample, under the code that gives each column its own offset, unit and noise."""

from dataclasses import dataclass, replace

import numpy as np

from ..codes.atoms import centres_length, gaussian_length
from ..codes.columns import ColumnCode, Verdict
from ..codes.persistence import persistence_saving
from ..codes.rows import coefficients_length, fitted_roughness, fitted_size_tails, rows_length, sizes_of
from ..codes.scales import LogScales
from ..codes.units import Units, units_length
from ..problem import inverses
from ..regression import triangle
from ..result import History
from .column_rows import ColumnBasis
from .new_atoms import plain_atoms, residual_atoms
from .posterior import Posterior, Weighing, settle, symmetric
from .ranks import MAX_SWEEPS, TOLERANCE

# Nats an entry. The chosen rank is refitted until two sweeps in a row save less.
FINAL_TOLERANCE = 3e-4
# In squared units. An atom that all columns leave near zero for a while must be able to grow again.
LEAST_PRIOR = 0.01
# Even an entry that alone fixes an atom's coordinate says a little of the noise.
MAX_LEVERAGE = 0.95
# In deviations. Coefficients farther from zero would leave the normal equations too few digits.
FARTHEST_MEAN = 1e4
# The relative error of atoms that have not been fitted yet.
ROUGH_ATOM = 0.5


@dataclass(frozen=True)
class ColumnModel:
    """`length` is the whole description in nats an entry."""

    basis: ColumnBasis
    weighing: Weighing
    length: float = np.inf
    converged: bool = True

    @property
    def rank(self) -> int:
        return self.basis.rank

    @property
    def noise(self) -> float:
        return self.basis.noise


class ColumnFit:
    """The steps of the search, on `values` in the user's units and orientation, with NaN where missing.

    `units` are those of the values once they are on their `scales`.
    """

    def __init__(
        self,
        values: np.ndarray,
        units: Units,
        history: History,
        lasting: bool = False,
        scales: LogScales | None = None,
    ) -> None:
        self.units, self.history, self.lasting = units, history, lasting
        self.scales = scales or LogScales.none(values.shape[1])
        self.values, self.present = units.standard(self.scales.coded(values))
        self.counts = self.present.sum(axis=0)
        self.rescaling = units.rescaling(self.counts) + self.scales.lengths(values, units)
        self.max_rank = min(len(values) - 1, values.shape[1])

    def first(self) -> ColumnModel:
        """The offsets alone."""
        columns = len(self.counts)
        return self.started(
            ColumnBasis(np.zeros(columns), np.zeros((columns, 0)), ColumnCode.first(self.units))
        )

    def started(self, basis: ColumnBasis, tolerance: float = TOLERANCE) -> ColumnModel:
        weighing = settle(self.values, self.present, basis.offsets, basis.atoms, basis.code)
        return self.refit(basis, weighing, tolerance)

    def grown(self, model: ColumnModel, count: int) -> ColumnModel:
        basis, weighing = model.basis, model.weighing
        posterior = Posterior.of(self.values, weighing, basis.offsets, basis.atoms)
        added = residual_atoms(
            posterior.verdict(self.values, self.present, basis.code, weighing.roughness), count
        )
        return self.refit(replace(basis, atoms=np.hstack([basis.atoms, added])), weighing)

    def pruned(self, model: ColumnModel) -> ColumnModel:
        """Drop the atom that stands out least from the noise."""
        atoms = model.basis.atoms
        axes = np.linalg.eigh(atoms.T * model.weighing.weights.mean(axis=0) @ atoms)[1]
        return self.refit(replace(model.basis, atoms=atoms @ axes[:, 1:]), model.weighing)

    def all_at_once(self, rank: int) -> ColumnModel:
        """Start from every atom that stands out, up to `rank`: one at a time, blocks pass for outliers."""
        offsets, atoms = plain_atoms(self.values, self.present, rank - 1)
        code = ColumnCode.first(self.units)
        level = np.log(np.exp(code.level) + ROUGH_ATOM**2 * (atoms**2).sum(axis=1))
        return self.started(ColumnBasis(offsets, atoms, replace(code, level=level)))

    def narrowed(self, model: ColumnModel) -> ColumnModel:
        """Start again from little noise and many outliers, which a fit that began with few never finds."""
        code = model.basis.code
        code = replace(code, level=code.level - 3, outlier_share=0.3, outlier_scale=2 * model.noise)
        return self.started(replace(model.basis, code=code))

    def without_offsets(self, model: ColumnModel) -> ColumnModel:
        """Let the other atoms stand in for the offsets, through coefficients whose mean is not zero.

        The change in length is worked out, since it is often smaller than what one more sweep would save.
        """
        basis, zero = model.basis, self.units.zero
        weights = model.weighing.weights
        known = weights / Posterior.of(self.values, model.weighing, basis.offsets, basis.atoms).gain
        information = known.sum(axis=0)
        scale = np.sqrt(information)
        mean = np.linalg.lstsq(basis.atoms * scale[:, None], (basis.offsets - zero) * scale)[0]
        if mean @ mean > FARTHEST_MEAN**2:
            return model
        missed = basis.offsets - zero - basis.atoms @ mean
        # The atoms can turn to take up what is missed, the more easily the farther the mean is from zero.
        atoms = basis.atoms + np.outer(missed, mean) / (1 + mean @ mean)
        loss = information @ missed**2 / (1 + mean @ mean) / 2 + len(mean) * np.log(len(self.values)) / 2
        saving = self._offsets_length(basis.offsets, known)
        basis = replace(basis, offsets=zero + atoms @ mean, atoms=atoms, mean=mean)
        return replace(model, basis=basis, length=model.length + float(loss - saving) / self.counts.sum())

    def factors(self, model: ColumnModel) -> tuple[np.ndarray, np.ndarray]:
        """The sample's left and right factors, in the user's units."""
        basis, units = model.basis, self.units
        mean, right = Posterior.of(self.values, model.weighing, basis.offsets, basis.atoms).mean, basis.atoms
        if basis.mean is not None:
            return mean + basis.mean, right * units.unit[:, None]
        right = np.column_stack([right, basis.offsets - units.zero])
        return np.column_stack([mean, np.ones(len(mean))]), right * units.unit[:, None]

    def column_lengths(self, model: ColumnModel) -> np.ndarray:
        """Nats for each column, given the others."""
        basis, weighing = model.basis, model.weighing
        posterior = Posterior.of(self.values, weighing, basis.offsets, basis.atoms)
        verdict = posterior.verdict(self.values, self.present, basis.code, weighing.roughness)
        return self.rescaling - (np.log(verdict.density) * self.present).sum(axis=0)

    def scales_length(self, model: ColumnModel) -> float:
        """The part of the length that says what each column's unit and noise are."""
        return (units_length(self.counts) + model.basis.code.length) / self.counts.sum()

    def _offsets_length(self, offsets: np.ndarray, precisions: np.ndarray) -> float:
        """Nats for each column's centre, and for its offset from there."""
        ones = np.ones((len(precisions), 1))
        return centres_length(self.units.zero, self.counts) + gaussian_length(
            offsets[:, None], ones, precisions
        )

    def refit(self, basis: ColumnBasis, weighing: Weighing, tolerance: float = TOLERANCE) -> ColumnModel:
        """Improve the atoms, the code and the weights in turn, until the description stops shrinking."""
        values, present, rank = self.values, self.present, basis.atoms.shape[1]
        posterior = Posterior.of(values, weighing, basis.offsets, basis.atoms)
        verdict = posterior.verdict(values, present, basis.code, weighing.roughness)
        best, stalled = ColumnModel(basis, weighing), 0
        for _ in range(MAX_SWEEPS):
            basis, leverage, length = self._with_better_atoms(basis, weighing, posterior)
            roughness, spread, roughness_length = fitted_roughness(verdict, weighing.roughness, leverage)
            size_tails = fitted_size_tails(posterior.energies, rank)
            code = replace(
                basis.code.refitted(verdict, present, leverage), row_spread=spread, size_tails=size_tails
            )
            basis, sizes = replace(basis, code=code), sizes_of(posterior.energies, rank, size_tails)
            variance = code.forecast(posterior.expected, posterior.doubt, roughness).variance
            weighing = Weighing.of(weighing.damped(verdict), variance, posterior.doubt, roughness, sizes)
            posterior = Posterior.of(values, weighing, basis.offsets, basis.atoms)
            verdict = posterior.verdict(values, present, code, roughness)
            length += roughness_length + self._data_length(code, weighing, posterior, verdict)
            model = ColumnModel(basis, weighing, float(length / self.counts.sum()))
            self.history.record(model.rank, model.noise)
            stalled = stalled + 1 if model.length > best.length - tolerance else 0
            best = model if model.length < best.length else best
            if stalled == 2:
                return best
        return replace(best, converged=False)

    def _data_length(
        self, code: ColumnCode, weighing: Weighing, posterior: Posterior, verdict: Verdict
    ) -> float:
        """Nats for the code, the rows' coefficients and the residuals."""
        length = units_length(self.counts) + self.rescaling.sum() + code.length
        length += coefficients_length(posterior.energies, posterior.mean.shape[1], code.size_tails)
        # The coefficients' uncertainty is in their energies, and is charged again below.
        length -= (posterior.traces / weighing.sizes).sum() / 2
        length += rows_length(posterior.precision, posterior.gain, weighing.weights, verdict, self.present)
        if self.lasting:
            noise = verdict.forecast.noise
            deviates = verdict.residual / posterior.gain * np.sqrt(weighing.weights)
            # The floor does not persist, and outliers leave holes that hide some of what does.
            share = np.mean(noise / (noise + self.units.floor**2)) / verdict.inlier.mean() ** 2
            length -= self.counts.sum() * persistence_saving(deviates, float(share))
        return length

    def _with_better_atoms(
        self, basis: ColumnBasis, weighing: Weighing, posterior: Posterior
    ) -> tuple[ColumnBasis, np.ndarray, float]:
        """The new basis, each entry's leverage on it, and its nats."""
        (rows, rank), zero = posterior.mean.shape, self.units.zero
        if basis.mean is None:
            design, targets = np.column_stack([posterior.mean, np.ones(rows)]), self.values
            before = np.column_stack([basis.atoms, basis.offsets])
        else:
            design, targets, before = posterior.mean + basis.mean, self.values - zero, basis.atoms
        fitted, leverage = regress_columns(targets, weighing.weights, design, posterior.covariance, before)
        atoms = fitted[:, :rank]
        known = weighing.weights / posterior.gain
        length = gaussian_length(atoms, design[:, :rank], known)

        # Bring the coefficients back to zero mean and unit covariance, which sweeps alone do very slowly.
        shares = 1 / weighing.sizes / (1 / weighing.sizes).sum()
        centre = shares @ posterior.mean
        scatter = (posterior.mean - centre).T * shares @ (posterior.mean - centre)
        variances, axes = np.linalg.eigh(scatter + symmetric(shares @ posterior.covariance, rank))
        # Rounding can leave a variance at or below zero, where very precise columns pin an atom down.
        root = axes * np.sqrt(np.maximum(variances, np.finfo(float).eps * variances.max(initial=1))) @ axes.T
        if basis.mean is None:
            length += self._offsets_length(fitted[:, rank], known)
            offsets = fitted[:, rank] + atoms @ centre
            return replace(basis, offsets=offsets, atoms=atoms @ root), leverage, length
        mean = basis.mean + centre
        basis = replace(
            basis, offsets=zero + atoms @ mean, atoms=atoms @ root, mean=np.linalg.solve(root, mean)
        )
        return basis, leverage, length + rank * np.log(rows) / 2


def regress_columns(
    targets: np.ndarray, weights: np.ndarray, design: np.ndarray, covariance: np.ndarray, like: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each column's coefficients on the design, and each entry's leverage on them.

    `covariance` is that of the design's leading columns. The prior is a Gaussian fitted to `like`.
    """
    size = design.shape[1]
    first, second = triangle(size)
    pairs = design[:, first] * design[:, second]
    moments = pairs.copy()
    # A triangle of side s has s (s + 1) / 2 entries.
    moments[:, second * (second + 1) < 2 * covariance.shape[1]] += covariance
    ridge = inverses(like.T @ like / len(like) + LEAST_PRIOR * np.eye(size))
    inverse = inverses(symmetric(weights.T @ moments, size) + ridge)
    fitted = np.einsum("ijk,ik->ij", inverse, (weights * targets).T @ design)
    leverage = weights * (pairs * np.where(first == second, 1, 2) @ inverse[:, first, second].T)
    return fitted, np.clip(leverage, 0, MAX_LEVERAGE)
