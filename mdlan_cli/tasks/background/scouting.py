"""A quick look at a small copy of the clip, to find what the real fit must not see.

A person who pauses is cheaper to describe as an atom than as outliers, so a fit that saw
people would spend its rank on them. One atom has no rank to spare, and so finds them.
"""

import cv2
import numpy as np

from ...parallel import each
from ...solver.result import History
from ..stacks import channel_mean, dilated, eroded, resized, resized_mask, size_within
from .masks import find_masks
from .scene import Scene

SCOUT_PIXELS = 12_000
MAX_PASSES = 3
# A pixel that switches between a person and the scene looks noisy. It is believed only up to this many
# times the typical noise.
UNEVENNESS = 4
MARGIN = 2
# A change over more of the picture than this is a change of light.
MAX_COVER = 0.5
# A region is uncovered scenery when its outline is this much fainter in the frame than in the background,
SEAM_RATIO = 0.6
# in at least this share of the frames.
LASTING_SHARE = 0.05


def find_foreground(frames: np.ndarray, method: str, level: float) -> np.ndarray:
    """Generous masks, at the frames' size, of whatever moves."""
    size = size_within(frames.shape[1:], SCOUT_PIXELS)
    small = np.stack(each(lambda frame: resized(frame.astype(np.float32), *size), frames))
    hidden = None
    for count in range(1, MAX_PASSES + 1):
        scene = Scene.fit(small, hidden, method, 1, History())
        masks = find_masks(scene, level, UNEVENNESS)
        hidden = np.stack([dilated(mask, MARGIN) for mask in masks])
        hidden[masks.mean(axis=(1, 2)) > MAX_COVER] = False
        corrected = count < MAX_PASSES and _unhide_scenery(scene, masks, hidden)
        # A pixel that is never seen would come out black.
        hidden[:, hidden.all(axis=0)] = False
        hidden[hidden.all(axis=(1, 2))] = False
        if count > 1 and not corrected:
            break
    assert hidden is not None
    return np.stack(each(lambda mask: resized_mask(mask, *frames.shape[1:3]), hidden))


def _unhide_scenery(scene: Scene, masks: np.ndarray, hidden: np.ndarray) -> bool:
    """Where someone stayed long enough to become the background, trust only the frames without them.

    Returns whether there was such a place.
    """
    uncovered = np.stack([dilated(_seamless(scene, index, mask), MARGIN) for index, mask in enumerate(masks)])
    lasting = uncovered.sum(axis=0) >= max(3, LASTING_SHARE * len(masks))
    hidden[:, lasting] = ~uncovered[:, lasting]
    return bool(lasting.any())


def _seamless(scene: Scene, index: int, mask: np.ndarray) -> np.ndarray:
    """The regions of the mask whose outline is an edge in the background but not in the frame."""
    count, regions = cv2.connectedComponents(mask.view(np.uint8))
    outline = mask & ~eroded(mask, 1)

    def seams(picture: np.ndarray) -> np.ndarray:
        edges = channel_mean(cv2.morphologyEx(picture, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)))
        return np.bincount(regions[outline], edges[outline], count)

    return (seams(scene.frames[index]) < SEAM_RATIO * seams(scene.background(index))).take(regions)
