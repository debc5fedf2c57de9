"""Masks of things whose true paths are known, and a score for the tracks that are found in them."""

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

SHAPE = (240, 320)


def drawn(places, axes=(7, 14), shape=SHAPE, angles=None):
    """An ellipse at each (x, y), with the first of its `axes` at its angle, in radians."""
    mask = np.zeros(shape, np.uint8)
    for index, place in enumerate(places):
        angle = 0 if angles is None else np.degrees(angles[index])
        if np.isfinite(place).all():
            centre, radii = np.rint(16 * np.array([place, axes])).astype(int).tolist()
            cv2.ellipse(mask, centre, radii, angle, 0, 360, 1, -1, shift=4)
    return mask.view(bool)


def roaming(count, frames, seed, speed=2.0, apart=0.0, low=(20, 20), high=(300, 220), resting=0.0):
    """(frames, count, 2) places and (frames, count) headings of animals that turn back at the walls.

    They keep `apart` pixels between their centres, and rest for the share `resting` of the time.
    """
    rng = np.random.default_rng(seed)
    place, heading = rng.uniform(low, high, (count, 2)), rng.uniform(0, 7, count)
    turn, awake, places, headings = np.zeros(count), rng.random(count) >= resting, [], []
    for _ in range(frames + 20):
        awake = np.where(rng.random(count) < 0.02, rng.random(count) >= resting, awake)
        turn = 0.8 * turn + rng.normal(0, 0.04, count)
        ahead = place + 6 * speed * np.column_stack([np.cos(heading), np.sin(heading)])
        inward = np.arctan2(*(np.add(low, high) / 2 - place).T[::-1]) - heading
        heading = heading + awake * np.where(
            ((ahead < low) | (ahead > high)).any(axis=1), 0.3 * np.sign(np.sin(inward)), turn
        )
        pace = awake * speed * rng.uniform(0.7, 1.3, count)
        place = place + pace[:, None] * np.column_stack([np.cos(heading), np.sin(heading)])
        offsets = place[:, None] - place
        distances = np.linalg.norm(offsets, axis=2, keepdims=True) + 1e-9
        place = np.clip(
            place + (offsets / distances * np.maximum(apart - distances, 0) / 2).sum(axis=1), low, high
        )
        places.append(place)
        headings.append(heading)
    return np.array(places[20:]), np.array(headings[20:])


def roughened(masks, seed=0, specks=3):
    """With ragged outlines, and about so many specks a frame."""
    rng = np.random.default_rng(seed)
    for mask in masks:
        noise = cv2.GaussianBlur(rng.standard_normal(mask.shape, np.float32), (0, 0), 1.2)
        rough = cv2.GaussianBlur(mask.astype(np.float32), (0, 0), 1) + 0.35 * noise > 0.5
        for y, x in rng.integers(0, mask.shape, (rng.poisson(specks), 2)):
            rough[y : y + rng.integers(1, 4), x : x + rng.integers(1, 4)] = True
        yield rough


def idf1(objects, places, tolerance=8):
    """The F-measure of the rows, when each individual has one track for good. Unseen places are NaN."""
    found = np.column_stack([objects["body_x"], objects["body_y"]])
    near = np.linalg.norm(places[objects["frame"]] - found[:, None], axis=2) <= tolerance
    together = np.zeros((objects["track"].max(initial=0) + 1, places.shape[1]))
    np.add.at(together, objects["track"], near)
    best = together[linear_sum_assignment(together, maximize=True)].sum()
    return 2 * best / (len(objects) + np.isfinite(places[..., 0]).sum())


def with_tails(places, headings, axes=(14, 7), shape=SHAPE, seed=0):
    """Each frame's mask. A tail swings, and is at times unseen at its root or altogether."""
    rng = np.random.default_rng(seed)
    for frame, (at, heading) in enumerate(zip(places, headings, strict=True)):
        mask = drawn(at, axes, shape, heading).view(np.uint8)
        for index, (place, angle) in enumerate(zip(at, heading, strict=True)):
            back = angle + np.pi + 0.25 * np.sin(frame / 4 + index)
            root, tip = rng.choice([0.8, 0.8, 1.6, 3]) * axes[0], 3 * axes[0]
            ends = np.rint(place + np.outer([root, tip], [np.cos(back), np.sin(back)])).astype(int)
            cv2.line(mask, *ends.tolist(), 1, 2)
        yield mask.view(bool)


def arena(count, axes, seed, frames=300, tails=False, **manner):
    """(masks, places) of so many roaming animals."""
    places, headings = roaming(count, frames, seed, **manner)
    masks = (
        with_tails(places, headings, axes)
        if tails
        else (drawn(at, axes, angles=heading) for at, heading in zip(places, headings, strict=True))
    )
    return list(roughened(masks, seed)), places


def wells(seed, frames=300):
    """(masks, places) of twelve larvae, one to a well, which mostly rest and now and then cannot be seen."""
    corners = [np.array([80 * column, 80 * row]) for row in range(3) for column in range(4)]
    paths = [
        roaming(1, frames, 12 * seed + index, 1.5, low=corner + 12, high=corner + 68, resting=0.5)
        for index, corner in enumerate(corners)
    ]
    places, headings = (np.hstack(part) for part in zip(*paths, strict=True))
    for index, first in enumerate(np.random.default_rng(seed).integers(0, 2 * frames, len(corners))):
        places[first : first + 30, index] = np.nan
    masks = (drawn(at, (7, 3), angles=heading) for at, heading in zip(places, headings, strict=True))
    return list(roughened(masks, seed)), places


def mirrored(seed, frames=300):
    """(masks, places) of a mouse, part of whose reflection shows in each wall that it comes near."""
    places, headings = roaming(1, frames, seed, 3, low=(55, 55), high=(265, 185))
    masks = []
    for (place,), (heading,) in zip(places, headings, strict=True):
        mask = drawn([place], (18, 10), angles=[heading])
        for axis, wall in ((0, 35), (0, 285), (1, 35), (1, 205)):
            if (gap := abs(place[axis] - wall)) < 36:
                image = np.where(np.arange(2) == axis, wall + (wall - place) / 2, place)
                size = 0.75 * min((36 - gap) / 10, 1)
                mask |= drawn([image], (18 * size, 10 * size), angles=[-heading])
        masks.append(mask)
    return list(roughened(masks, seed)), places


def traffic(seed, frames=400):
    """(masks, places) of cars in four lanes, which come and go at the border."""
    rng = np.random.default_rng(seed)
    lanes = [(60, 4), (95, 6), (145, -5), (180, -3)]
    paths = [
        np.column_stack([160 + speed * (np.arange(frames) - passing), np.full(frames, y)])
        for y, speed in lanes
        for passing in np.cumsum(rng.uniform(70, 400, 20)) / abs(speed)
    ]
    places = np.stack(paths, axis=1)
    masks = list(roughened((drawn(at[np.abs(at[:, 0] - 160) < 200], (20, 11)) for at in places), seed))
    places[np.abs(places[..., 0] - 160) > 172] = np.nan
    return masks, places
