"""How much each pixel changes when nothing is there: a variance for each of `Change.squares`."""

from collections.abc import Sequence

import cv2
import numpy as np

from ...parallel import each
from ..stacks import dilated, spread
from .change import Change
from .masks import reach_of

QUIET_FRAMES = 24
# Before the support is known, the noise is read from the quietest frames: a crowd may cover the others.
QUIET_SHARE = 0.3
# From that quantile of brightness, texture and colour to a generous variance.
QUIET_TO_VARIANCE = (10, 2.2, 4.2)
# A pixel that switches between a person and the scene looks noisy. It is believed only up to this many
# times the typical variance.
UNEVENNESS = 16
# Residuals count as noise up to this many variances, so what recurs in one frame in ten is noise.
CLIP, ROUNDS = 10.0, 3
LEAST_FRAMES = 4
# Each pixel's variance gets this share of the typical one, as a low estimate may be luck.
EVENING = 0.3
# A body fills this share of a square whose half side is so many reaches, and its limbs extend so many.
BODY_FILL, BODY_SIZE, LIMBS = 0.8, 1.25, 7


def quiet_noise(changes: Sequence[Change], crowded: np.ndarray) -> np.ndarray:
    """A first estimate, which needs no support."""
    squares = np.sort([changes[index].squares for index in spread(len(changes), QUIET_FRAMES)], axis=0)
    quiet = zip(squares[int(QUIET_SHARE * len(squares))], QUIET_TO_VARIANCE, strict=False)
    noise = np.stack([factor * cv2.blur(plane, (3, 3)) for plane, factor in quiet])
    typical = np.quantile(noise[:, ::2, ::2], 0.35, axis=(1, 2), keepdims=True).astype(np.float32)
    return np.where(crowded, 2 * typical, np.minimum(noise + typical / 2, UNEVENNESS * (typical + 1.5)))


def learn_noise(changes: Sequence[Change], support: np.ndarray) -> np.ndarray:
    """Heavy tails included. Spray and leaves may be in the support, but have no body, and count too."""
    kinds = [np.stack(planes) for planes in zip(*(change.squares for change in changes), strict=True)]
    first = each(lambda squares: _variance(squares, ~support, 1) + 2, kinds[::2])
    reach = reach_of(support.shape[1:])
    square = (2 * round(BODY_SIZE * reach) + 1,) * 2

    def shown(index: int) -> np.ndarray:
        surprise = sum(squares[index] / variance for squares, variance in zip(kinds[::2], first, strict=True))
        changed = (support[index] & (surprise > CLIP)).view(np.uint8) * np.uint8(255)
        bodies = dilated(cv2.blur(changed, square) > 255 * BODY_FILL, round(LIMBS * reach))
        return ~(support[index] & bodies)

    visible = np.stack(each(shown, range(len(changes))))
    return np.stack(each(lambda squares: _variance(squares, visible, ROUNDS), kinds))


def _variance(squares: np.ndarray, shown: np.ndarray, rounds: int) -> np.ndarray:
    def nearby(stack: np.ndarray) -> np.ndarray:
        return cv2.GaussianBlur(stack.sum(axis=0, dtype=stack.dtype).astype(np.float32), (0, 0), 1.2)

    kept, counts = squares * shown, nearby(shown.view(np.uint8))
    variance = nearby(kept) / np.maximum(counts, 1)
    for _ in range(rounds):
        variance = nearby(np.minimum(kept, CLIP * variance, out=kept)) / np.maximum(counts, 1)
    known = counts >= min(LEAST_FRAMES, len(squares) / 2)
    typical = np.median(variance[known][::7]) if known.any() else np.float32(0)
    return np.where(known, variance, typical) + EVENING * typical
