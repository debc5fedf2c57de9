"""`rpca`: principal component pursuit (Candès, Li, Ma and Wright), by the inexact ALM."""

from functools import partial

from ..problem import Problem
from ..result import Factors, History
from . import alm
from .data import Data
from .operators import shrunk_spectrum


def solve(problem: Problem, rank: int | None, history: History) -> Factors:
    data = Data.of(problem)
    return pursue(data, alm.standard_weight(data), rank, history).answer(data)


def pursue(data: Data, weight: float, most: int | None, history: History) -> alm.Split:
    """Minimise |X|_* + weight |E|_1 subject to Y = X + E, with at most `most` atoms."""
    return alm.split(data, weight, partial(shrunk_spectrum, most=most), data.shrunk, history)
