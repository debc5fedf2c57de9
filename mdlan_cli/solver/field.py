"""A Markov field over the support of E: an outlier is cheap to code beside other outliers.

Evidence and beliefs are log odds in nats, positive where an entry codes shorter as an outlier.
"""

import cv2
import numpy as np

ROUNDS = 3


def beliefs(evidence: np.ndarray, reach: float, coupling: float, rounds: int = ROUNDS) -> np.ndarray:
    """One float32 picture's evidence, after each pixel has heard its neighbours (mean-field inference).

    Neighbours count with Gaussian weights of deviation `reach`. If all agree, they add `coupling` nats.
    """
    belief = cv2.GaussianBlur(evidence, (0, 0), reach)
    for _ in range(rounds):
        votes = cv2.GaussianBlur(np.tanh(belief / 2), (0, 0), reach)
        belief = cv2.scaleAdd(votes, coupling, evidence)
    return belief


def support_length(support: np.ndarray) -> float:
    """Nats for a (frames, rows, columns) support, each flag coded given its north, west and last frame."""
    flags = np.pad(support, ((1, 0), (1, 0), (1, 0))).view(np.uint8)
    cases = flags[1:, 1:, 1:] + 2 * flags[1:, :-1, 1:] + 4 * flags[1:, 1:, :-1] + 8 * flags[:-1, 1:, 1:]
    counts = np.bincount(cases.ravel(), minlength=16).reshape(8, 2)
    chances = (counts + 0.5) / (counts.sum(axis=1, keepdims=True) + 1)
    return float(-(counts * np.log(chances)).sum())
