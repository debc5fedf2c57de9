"""A Markov field over the support of E: an outlier is cheap to code beside other outliers.

Evidence and beliefs are log odds in nats, positive where an entry codes shorter as an outlier.
"""

import cv2
import numpy as np

ROUNDS = 3
# A pixel's own evidence is smoothed over this share of the reach, which keeps outlines from fraying.
OWN_REACH = 0.25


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


def first_votes(evidence: np.ndarray, reach: float) -> np.ndarray:
    """From -1 to 1: what each pixel tells its neighbours in space and time before it has heard them."""
    return np.tanh(cv2.GaussianBlur(evidence, (0, 0), reach) / 2)


def settled(
    evidence: np.ndarray,
    votes: np.ndarray,
    around: list[np.ndarray],
    reach: float,
    coupling: float,
    persistence: float,
) -> np.ndarray:
    """Like `beliefs`, for one frame of a clip: `around` holds the first votes of the frames beside it.

    They add up to `persistence` nats, and less as their supports overlap this frame's less, so that
    fast objects and time-lapse clips lose nothing.
    """
    own, inside = cv2.GaussianBlur(evidence, (0, 0), OWN_REACH * reach), votes > 0
    for other in around:
        overlap = float(np.count_nonzero(inside & (other > 0)) / (np.count_nonzero(inside) or 1))
        own = cv2.scaleAdd(other, persistence * overlap / len(around), own)
    belief = cv2.scaleAdd(cv2.GaussianBlur(votes, (0, 0), reach), coupling, own)
    return cv2.scaleAdd(cv2.GaussianBlur(np.tanh(belief / 2), (0, 0), reach), coupling, own)
