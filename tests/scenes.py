"""Matrices and clips whose truth is known."""

import cv2
import numpy as np
from PIL import Image

from mdlan_cli.io.datasets.clips import open_clip
from mdlan_cli.io.datasets.hyperstacks import Plane
from mdlan_cli.io.pictures.frames import Skips


def planted(rows, columns, rank, corruption, seed=0):
    """The paper's recipe: (X, E)."""
    rng = np.random.default_rng(seed)
    low_rank = np.linalg.qr(rng.standard_normal((rows, rank)))[0] @ rng.uniform(0, 5, (rank, columns))
    sparse = rng.standard_normal((rows, columns)) * (rng.random((rows, columns)) < corruption)
    return low_rank, sparse


def relative_error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


def texture(rows, columns, seed=0):
    """An RGB picture from 0 to 1, with detail at several scales."""
    rng = np.random.default_rng(seed)
    layers = (rng.random((rows // size + 2, columns // size + 2, 3), np.float32) for size in (3, 9, 27))
    picture = sum(cv2.resize(layer, (columns, rows), interpolation=cv2.INTER_CUBIC) for layer in layers)
    return (picture - picture.min()) / np.ptp(picture)


def rendered_clip(count=24, dimming=0.0, pause=0, noise=1.5, seed=0):
    """A disc crosses a 96 x 64 scene after `pause` still frames: (frames, backgrounds, masks)."""
    rng = np.random.default_rng(seed)
    scene = 70 + 110 * texture(64, 96)
    y, x = np.indices(scene.shape[:2])
    time = np.linspace(0, 1, count)
    backgrounds = scene * (1 - dimming * time[:, None, None, None] * (x / 96)[..., None])
    centres = np.concatenate([np.full(pause, 14), np.linspace(14, 84, count - pause)])
    masks = np.hypot(x - centres[:, None, None], y - 30) < 10
    frames = np.where(masks[..., None], (235, 30, 30), backgrounds) + rng.normal(0, noise, backgrounds.shape)
    return np.clip(np.rint(frames), 0, 255).astype(np.uint8), backgrounds, masks


def panning_clip(count=20, step=3):
    """A disc bobs in the middle of a 96 x 64 view that slides over a wider scene: (frames, masks)."""
    scene = 20 + 210 * texture(64, 96 + step * count)
    y, x = np.indices((64, 96))
    masks = np.hypot(x - 48, y - 32 - 16 * np.sin(np.arange(count) / 3)[:, None, None]) < 8
    views = np.stack([scene[:, step * index : step * index + 96] for index in range(count)])
    frames = np.where(masks[..., None], (240, 15, 15), views)
    return np.uint8(np.rint(frames + np.random.default_rng(0).normal(0, 1.5, frames.shape))), masks


def overlap(found, truth):
    return (found & truth).sum() / (found | truth).sum()


def save_all(folder, pictures, name="in{:03}.png", first=0):
    folder.mkdir(parents=True, exist_ok=True)
    for number, picture in enumerate(pictures, first):
        path = folder / name.format(number)
        if picture.dtype in (bool, np.uint8):
            Image.fromarray(picture).save(path)
        else:
            cv2.imwrite(str(path), picture[..., ::-1] if picture.ndim == 3 else picture)
    return folder


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def opened_clip(*paths, selection=slice(None), skips=None, **plane):
    return open_clip(list(paths), selection, 1, False, skips or Skips(), lambda: None, plane=Plane(**plane))


def frames_of(clip):
    return np.stack(list(clip.read(range(clip.count))))


def read_clip(path, skips=None):
    return frames_of(opened_clip(path, skips=skips))
