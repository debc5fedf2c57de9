"""Optical flow between neighbouring frames, and the log odds that a pixel moves on its own.

Pictures here are small and in 8 bits. A flow is (rows, columns, 2): where each pixel is in the other frame.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import cv2
import numpy as np

from ....imaging import channel_mean
from ....solver.problem import quantile
from ....solver.regression import robust_fit

# The camera's flow is fitted to every so many pixels, in so many rounds.
FIT_STEP_PX = 6
FIT_ROUNDS = 5
# In pixels: no flow is known better than this.
FLOW_ERROR_PX = 0.1
# A pixel is as likely to move on its own as not when it strays from that so many times as far as most do.
EVEN_STRAYING = 3
# Or when its own flow saves twice what nine pixels in ten save at most, and this much besides.
LEAST_SAVED_NATS = 0.2
# In nats: the most that one frame says either way, since its errors are much like the next one's.
MOST_NATS = 2.0
# Two flows are compared over a Gaussian window of this deviation.
WINDOW_PX = 1.5


@dataclass(frozen=True)
class Flow:
    """From a frame to its neighbour. `straying` is each pixel's distance from the `field` of the camera.

    `own_error` and `camera_error` are the mean squares that each of the two leaves unexplained.
    """

    field: np.ndarray
    straying: np.ndarray
    own_error: np.ndarray
    camera_error: np.ndarray

    @classmethod
    def between(cls, frame: np.ndarray, other: np.ndarray) -> Self:
        """By dense inverse search (Kroeger and others, 2016)."""
        search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
        search.setFinestScale(1)
        field = search.calc(channel_mean(frame), channel_mean(other), None)  # type: ignore[call-overload]
        camera = _of_camera(field)
        here, there = (cv2.GaussianBlur(one.astype(np.float32), (3, 3), 0.7) for one in (frame, other))

        def error(flow: np.ndarray) -> np.ndarray:
            apart = channel_mean(cv2.absdiff(here, pulled(there, flow)))
            return cv2.GaussianBlur(apart * apart, (0, 0), WINDOW_PX)

        return cls(field, cv2.magnitude(*cv2.split(field - camera)), error(field), error(camera))


def log_odds_of(flows: list[Flow]) -> np.ndarray:
    """From a frame's flows to its neighbours. The better one counts: what one hides, the other shows."""
    straying, own, camera = (
        np.minimum(getattr(flows[0], name), getattr(flows[-1], name))
        for name in ("straying", "own_error", "camera_error")
    )
    usual = EVEN_STRAYING * (quantile(straying[::3, ::3], 0.5) + FLOW_ERROR_PX)
    noise = np.float32(quantile(camera[::3, ::3], 0.5) + 0.5)
    saved = np.log((camera + noise) / (own + noise))
    # Over water all flow strays, by chance. There a body stands out by how much its flow explains.
    explains = saved - np.float32(2 * quantile(saved[::3, ::3], 0.9) + LEAST_SAVED_NATS)
    strays = np.log(np.maximum(straying / np.float32(usual), math.exp(-MOST_NATS)))
    log_odds = np.clip(2 * np.maximum(strays, explains), -MOST_NATS, MOST_NATS)
    # Flow spills far over blank ground, so it counts only as far as it explains the picture better.
    return np.minimum(log_odds, np.maximum(saved, -np.abs(log_odds)))


def pulled(picture: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """The neighbour's picture, as this frame sees it."""
    places = flow + _grid(flow.shape[:2])
    return cv2.remap(picture, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _of_camera(field: np.ndarray) -> np.ndarray:
    """The quadratic that most of the flow follows. That covers any turn or zoom, and travel over a plane."""
    terms, probed = (
        _terms(field.shape[:2]),
        np.s_[FIT_STEP_PX // 2 :: FIT_STEP_PX, FIT_STEP_PX // 2 :: FIT_STEP_PX],
    )
    basis, values = terms[probed].reshape(-1, terms.shape[2]), field[probed].reshape(-1, 2)
    mix = np.zeros((terms.shape[2], 2))
    mix[0] = np.median(values, axis=0)
    for _ in range(FIT_ROUNDS):
        width = EVEN_STRAYING * quantile(np.linalg.norm(values - basis @ mix, axis=1), 0.5) + FLOW_ERROR_PX**2
        mix = robust_fit(basis, values, mix, [width], np.zeros(len(mix)))
    return cv2.transform(terms, mix.T.astype(np.float32))


@lru_cache(1)
def _grid(size: tuple[int, ...]) -> np.ndarray:
    return np.dstack([*np.indices(size, np.float32)[::-1]])


@lru_cache(1)
def _terms(size: tuple[int, ...]) -> np.ndarray:
    x, y = cv2.split(2 * _grid(size) / np.array(size[::-1], np.float32) - 1)
    return np.dstack([np.ones_like(x), x, y, x * x, x * y, y * y])
