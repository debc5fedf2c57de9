"""`mdlan-admm`: Algorithm 1 of the paper. docs/methods.md lists where it departs from the print."""

from dataclasses import dataclass

import numpy as np

from ..parallel import each, stream
from .codes.atoms import predicted_lengths
from .problem import Problem, product
from .result import MAX_ITERATIONS, Factors, History

# The factor by which mu grows in each iteration.
RHO = 1.1
# The weight of |E|: one over the scale of its Laplace code, which is the unit of Y.
THETA = 1.0
# The candidates are twice the atoms that were last kept, and this many more.
SPARE_CANDIDATES = 2


@dataclass(frozen=True)
class Atoms:
    """Candidates a u v', strongest first: `left` holds a u, `right` v, and `energies` a²."""

    left: np.ndarray
    right: np.ndarray
    energies: np.ndarray

    def leading(self, count: int) -> "Atoms":
        return Atoms(self.left[:, :count], self.right[:, :count], self.energies[:count])


def solve(problem: Problem, rank: int | None, history: History) -> Factors:
    """Minimise sum L(W psi) + theta |E| subject to Y = X + E. Line numbers are the paper's."""
    state = _State(problem)
    mu, kept, converged = 1.0, 0, False
    for _ in range(MAX_ITERATIONS):
        # Lines 4 and 5: the candidate atoms of G = Y - E + U / mu.
        candidates, energy = state.candidates(2 * kept + SPARE_CANDIDATES if rank is None else rank)
        # Line 6: their code lengths.
        lengths = predicted_lengths(candidates.left, candidates.right, problem.frame_shape)
        # Line 7: an atom is worth keeping, unshrunk, when a² / 2 >= s / mu.
        savings = np.cumsum([0, *(mu * candidates.energies / 2 - lengths)])
        before, kept = kept, int(savings.argmax()) if rank is None else rank
        atoms = candidates.leading(kept)
        # Lines 9 and 10: soft thresholding gives E, and what is left moves the multiplier.
        residual = state.update(atoms, THETA / mu)
        history.record(kept, residual)
        if converged := residual < problem.tolerance and kept == before:
            break
        # Line 11.
        mu *= RHO
    totals = (mu * energy / 2 - savings) / problem.matrix.size
    return Factors(
        left=atoms.left * problem.unit,
        right=atoms.right,
        noise=residual * problem.unit,
        cutoff=0.0,
        code_lengths=dict(enumerate(totals.tolist())),
        converged=converged,
        sparse=state.sparse_in_units(),
    )


class _State:
    """E, U / mu and G, visited in row blocks."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.sparse, self.multiplier, self.target = (
            np.zeros_like(problem.matrix, problem.dtype) for _ in range(3)
        )
        self.gram = np.zeros((problem.shape[1],) * 2)
        for gram in stream(self._start, problem.blocks()):
            self.gram += gram

    def _start(self, rows: slice) -> np.ndarray:
        """With X and U at zero, E = soft(Y, theta) leaves G = Y clipped."""
        target = np.clip(self.problem.block(rows).values, -THETA, THETA, out=self.target[rows])
        return target.T @ target

    def candidates(self, count: int) -> tuple[Atoms, float]:
        """The leading atoms of G, from its n x n Gram matrix, and the squared norm of G."""
        right = np.linalg.eigh(self.gram)[1][:, ::-1][:, :count].astype(self.problem.dtype)
        left = np.concatenate(each(lambda rows: self.target[rows] @ right, self.problem.blocks()))
        left = np.asfortranarray(left)
        energies = np.array([np.square(column).sum(dtype=np.float64) for column in left.T])
        return Atoms(left, right, energies), max(float(np.trace(self.gram)), float(energies.sum()))

    def update(self, atoms: Atoms, threshold: float) -> float:
        """Take the steps for E and U, prepare the next G, and return the rms of Y - X - E."""

        def step(rows: slice) -> tuple[float, np.ndarray]:
            block, multiplier = self.problem.block(rows), self.multiplier[rows]
            low_rank = product(atoms.left[rows], atoms.right, self.target[rows])
            shifted = np.subtract(block.values, low_rank, out=self.sparse[rows])
            shifted += multiplier
            # A missing entry costs nothing in E, which frees X there.
            limit = threshold if block.present is None else threshold * block.present
            # soft(x) = x - clip(x). The rest is built on the clipped part, which no outlier can swamp.
            clipped = np.clip(shifted, -limit, limit)
            shifted -= clipped
            gap = clipped - multiplier
            np.divide(clipped, RHO, out=multiplier)
            target = low_rank
            target += gap
            target += multiplier
            return float(np.einsum("ij,ij->", gap, gap)), target.T @ target

        squares, self.gram = 0.0, np.zeros_like(self.gram)
        for block_squares, gram in stream(step, self.problem.blocks()):
            squares += block_squares
            self.gram += gram
        return (squares / self.sparse.size) ** 0.5

    def sparse_in_units(self) -> np.ndarray:
        self.sparse *= self.problem.unit
        if self.problem.observed is not None:
            self.sparse *= self.problem.observed
        return self.sparse
