"""From evidence to masks of whole objects."""

import cv2
import numpy as np

from ...solver.markov_field import settled

# The field's couplings in space and in time, in nats.
COUPLING, PERSISTENCE = 3.0, 1.0
# In squared reaches.
LEAST_AREA = 3
# A hole up to this share of its region is part of it.
MAX_HOLE = 0.05
# Cracks up to twice this many reaches wide are closed: a noisy line in the scene says little.
CRACK = 1.0


def mask_of(evidence: np.ndarray, votes: np.ndarray, around: list[np.ndarray], reach: float) -> np.ndarray:
    """`votes` are the frame's first votes, and `around` those of the frames before and after it."""
    belief = settled(evidence, votes, around, reach, COUPLING, PERSISTENCE)
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * round(CRACK * reach) + 1,) * 2)
    return solid(cv2.morphologyEx((belief > 0).view(np.uint8), cv2.MORPH_CLOSE, disc), LEAST_AREA * reach**2)


def solid(mask: np.ndarray, least_area: float) -> np.ndarray:
    """Without specks or small holes."""
    result = mask.astype(np.uint8)
    outlines, nesting = cv2.findContours(result, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    areas = [cv2.contourArea(outline) for outline in outlines]
    for outline, area, (*_, parent) in zip(outlines, areas, nesting[0] if outlines else (), strict=True):
        if parent >= 0 and area < MAX_HOLE * areas[parent]:
            cv2.drawContours(result, [outline], 0, (1,), cv2.FILLED)
        elif parent < 0 and area < least_area:
            cv2.drawContours(result, [outline], 0, (0,), cv2.FILLED)
    return result.view(bool)


def without_smaller(mask: np.ndarray, pixels: float) -> np.ndarray:
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    return mask & (boxes[:, cv2.CC_STAT_AREA] >= pixels)[np.asarray(labels, np.int32)]
