"""Small pure operators on whole matrices, shared by the comparison methods."""

from dataclasses import dataclass

import numpy as np

from ...parallel import row_blocks
from ..problem import product


@dataclass(frozen=True)
class Spectrum:
    """left @ diag(strengths) @ right.T, with orthonormal columns on both sides, strongest first."""

    left: np.ndarray
    strengths: np.ndarray
    right: np.ndarray

    @property
    def rank(self) -> int:
        return len(self.strengths)

    def weighted(self, strengths: np.ndarray) -> "Spectrum":
        """The leading atoms at these falling strengths, without those at zero."""
        count = np.count_nonzero(strengths > 0)
        return Spectrum(self.left[:, :count], strengths[:count], self.right[:, :count])

    def factors(self, share: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        """Two factors, of which the left carries this power of the strengths and the right the rest."""
        return self.left * self.strengths**share, self.right * self.strengths ** (1 - share)

    def matrix(self, like: np.ndarray) -> np.ndarray:
        return product_like(self.left, self.right * self.strengths, like)


def product_like(left: np.ndarray, right: np.ndarray, like: np.ndarray) -> np.ndarray:
    """left @ right.T in the memory order of `like`, as arithmetic across two orders is slow."""
    return product(left, right, np.empty_like(like))


def leading_spectrum(matrix: np.ndarray, most: int | None = None, above: float = 0.0) -> Spectrum:
    """The singular triplets stronger than `above`, from the Gram matrix of the shorter side."""
    if matrix.shape[0] < matrix.shape[1]:
        flipped = leading_spectrum(matrix.T, most, above)
        return Spectrum(flipped.right, flipped.strengths, flipped.left)
    gram = np.zeros((matrix.shape[1],) * 2)
    for rows in row_blocks(*matrix.shape):
        block = matrix[rows].astype(np.float64, copy=False)
        gram += block.T @ block
    energies, vectors = np.linalg.eigh(gram)
    # Below this, an eigenvalue is the rounding error of the Gram matrix or of the entries themselves.
    rounding = energies[-1] * max(4 * np.finfo(np.float64).eps, float(np.finfo(matrix.dtype).eps) ** 2)
    kept = np.flatnonzero(energies > max(above**2, rounding))[::-1][:most]
    strengths, right = np.sqrt(energies[kept]).astype(matrix.dtype), vectors[:, kept].astype(matrix.dtype)
    return Spectrum(matrix @ (right / strengths), strengths, right)


def spectral_norm(matrix: np.ndarray) -> float:
    return float(leading_spectrum(matrix, 1).strengths.sum())


def shrunk_spectrum(matrix: np.ndarray, threshold: float, most: int | None = None) -> Spectrum:
    """Singular value thresholding, the proximal map of the nuclear norm."""
    spectrum = leading_spectrum(matrix, most, threshold)
    return spectrum.weighted(spectrum.strengths - threshold)


def soft(values: np.ndarray, threshold: float | np.ndarray) -> np.ndarray:
    """sign(x) max(|x| - threshold, 0), the proximal map of the l1 norm."""
    clipped = np.clip(values, -threshold, threshold)
    return np.subtract(values, clipped, out=clipped)


def within_l1_ball(values: np.ndarray, radius: float) -> np.ndarray:
    """The nearest array whose magnitudes sum to at most `radius`, by Michelot's iteration."""
    active, threshold = np.abs(values).ravel(order="K"), 0.0
    while len(active):
        threshold = max((float(active.sum(dtype=np.float64)) - radius) / len(active), 0.0)
        survivors = active.compress(active > threshold)
        if len(survivors) == len(active):
            break
        active = survivors
    return soft(values, threshold)


def rms(values: np.ndarray) -> float:
    flat = values.ravel(order="K")
    return (float(flat @ flat) / max(flat.size, 1)) ** 0.5
