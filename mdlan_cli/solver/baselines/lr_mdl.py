"""`lr-mdl`: of a series of RPCA solutions, the one that describes Y shortest (Ramírez and Sapiro)."""

import math
from dataclasses import replace

import numpy as np

from ..codes.atoms import prediction_error
from ..problem import Problem
from ..result import Factors, History
from . import alm, rpca
from .data import Data
from .operators import Spectrum, product_like

# Multiples of the standard lambda, from low rank to high.
WEIGHT_FACTORS = 2 ** (np.arange(-5, 5) / 2)
PATIENCE = 2
# The method codes whole grey levels.
LEVELS = 255
# The universal code of a singular value rounded to 16 digits.
STRENGTH_NATS = 45.0


def solve(problem: Problem, rank: int | None, history: History) -> Factors:
    data = Data.of(problem)
    level = max(data.problem.step, data.white / LEVELS)
    lengths = {0: _residual_length(data, data.values.copy(order="K"), level)}
    best, shortest, misses = None, math.inf, 0
    for factor in WEIGHT_FACTORS.tolist():
        found = rpca.pursue(data, factor * alm.standard_weight(data), rank, history)
        atoms = found.low_rank.rank
        length = _description_length(data, found.low_rank, problem.frame_shape, level)
        lengths[atoms] = min(length, lengths.get(atoms, math.inf))
        if length < shortest:
            best, shortest, misses = found, length, 0
        # The first weights may be too small to buy any atom, which says nothing about the later ones.
        elif factor > 1 and (misses := misses + 1) == PATIENCE:
            break
    assert best is not None
    per_entry = {atoms: lengths[atoms] / data.values.size for atoms in sorted(lengths)}
    return replace(best.answer(data), code_lengths=per_entry)


def _description_length(
    data: Data, atoms: Spectrum, frame_shape: tuple[int, ...] | None, level: float
) -> float:
    """L(U) + L(S) + L(V) + L(E) in nats, with U and V rounded ever more finely for as long as that pays."""
    shortest, fineness = math.inf, 1.0
    while True:
        left_step, right_step = (fineness / len(side) ** 0.5 for side in (atoms.left, atoms.right))
        left, right = np.rint(atoms.left / left_step), np.rint(atoms.right / right_step)
        rounded = product_like(left, right * (atoms.strengths * left_step * right_step), data.values)
        if frame_shape and atoms.rank:
            left = prediction_error(left.reshape(*frame_shape, -1)).reshape(left.shape)
            right = np.diff(right, axis=0, prepend=0)
        length = STRENGTH_NATS * atoms.rank + _residual_length(data, data.values - rounded, level)
        length += sum(_laplace_length(np.abs(side).sum(axis=0), len(side)) for side in (left, right))
        if length >= shortest:
            return shortest
        shortest, fineness = length, fineness / 2


def _residual_length(data: Data, residual: np.ndarray, level: float) -> float:
    """In whole levels, with one Laplace scale a row. Overwrites `residual`."""
    residual /= level
    magnitudes = data.masked(np.abs(np.rint(residual, out=residual), out=residual))
    counts = residual.shape[1] if data.present is None else np.maximum(data.present.sum(axis=1), 1)
    return _laplace_length(magnitudes.sum(axis=1), counts)


def _laplace_length(sums: np.ndarray, counts: int | np.ndarray) -> float:
    """Nats for groups of whole numbers, from the sum of each group's magnitudes and its size."""
    mean = sums.astype(np.float64) / counts + 1e-12
    # The best fit of p(k) = ratio^|k| (1 - ratio) / (1 + ratio) has -ln(ratio) = asinh(1 / mean).
    decay = np.arcsinh(1 / mean)
    return float(np.sum(counts * (mean * decay - np.log(np.tanh(decay / 2))) + np.log(counts) / 2))
