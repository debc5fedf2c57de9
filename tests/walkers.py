"""A small rendered scene, someone who walks through it, and a camera that films both."""

import cv2
import numpy as np
from scenes import texture

COUNT, ROWS, COLUMNS = 60, 96, 128
Y, X = np.indices((ROWS, COLUMNS), np.float32)
TIME = np.arange(COUNT)[:, None, None]
SCENE = 60 + 140 * texture(ROWS, COLUMNS)
STILL = np.broadcast_to(SCENE, (COUNT, *SCENE.shape))
COAT = (200, 20, 40) + 50 * texture(ROWS, COLUMNS, seed=1)


def person(across, down=48):
    return np.hypot((X - across) / 9, (Y - down) / 20) < 1


WALKER = person(-5 + 2.3 * TIME)


def filmed(backgrounds, masks, coat=COAT):
    frames = np.where(masks[..., None], coat, backgrounds)
    return np.clip(np.rint(frames + np.random.default_rng(0).normal(0, 1.5, frames.shape)), 0, 255).astype(
        np.uint8
    )


def worst_ghost(result, backgrounds):
    """The largest error of any low-rank frame, over patches of 5 x 5."""
    errors = (
        result.low_rank_frame(index) - picture.astype(np.float32) for index, picture in enumerate(backgrounds)
    )
    return max(np.abs(cv2.blur(error, (5, 5))).max() for error in errors)


def swayed(picture, across, down):
    moved = zip(*np.broadcast_arrays(np.float32(X + across), np.float32(Y + down)), strict=True)
    return np.stack(
        [cv2.remap(picture, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT) for x, y in moved]
    )
