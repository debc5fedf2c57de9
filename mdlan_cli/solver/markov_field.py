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


def first_votes(evidence: np.ndarray, reach: float) -> np.ndarray:
    """From -1 to 1: what each pixel tells its neighbours in space and time before it has heard them.

    Votes vary slowly, so with a long reach they are kept at half the size.
    """
    step = 2 if reach >= 2 else 1
    size = -(-evidence.shape[1] // step), -(-evidence.shape[0] // step)
    return np.tanh(_nearby(cv2.resize(evidence, size, interpolation=cv2.INTER_AREA), reach / step) / 2)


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
    inside, from_time = votes > 0, np.zeros_like(votes)
    for other in around:
        overlap = float(np.count_nonzero(inside & (other > 0)) / (np.count_nonzero(inside) or 1))
        from_time = cv2.scaleAdd(other, persistence * overlap / len(around), from_time)
    own, coarse_reach = _nearby(evidence, OWN_REACH * reach), reach * len(votes) / len(evidence)
    coarse = cv2.resize(own, votes.shape[::-1], interpolation=cv2.INTER_AREA)
    heard = cv2.scaleAdd(_nearby(votes, coarse_reach), coupling, from_time)
    heard = cv2.scaleAdd(_nearby(np.tanh((coarse + heard) / 2), coarse_reach), coupling, from_time)
    return own + cv2.resize(heard, own.shape[::-1])


def _nearby(picture: np.ndarray, reach: float) -> np.ndarray:
    """A Gaussian mean, cut off where its weights no longer matter."""
    return cv2.GaussianBlur(picture, (2 * max(round(2.2 * reach), 1) + 1,) * 2, reach)
