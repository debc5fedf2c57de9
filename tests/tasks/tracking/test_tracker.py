import cv2
import numpy as np
import pytest

from mdlan_cli.tasks.tracking.events import Events
from mdlan_cli.tasks.tracking.regions import Regions
from mdlan_cli.tasks.tracking.tracker import Tracker


def drawn(places, axes=(7, 14), shape=(180, 320)):
    mask = np.zeros(shape, np.uint8)
    for place in places:
        cv2.ellipse(mask, np.rint(place).astype(int).tolist(), axes, 0, 0, 360, 1, -1)
    return mask.view(bool)


def tracked(masks):
    tracker = Tracker()
    return [tracker.update(mask) for mask in masks], tracker


def nearest(seen, place):
    return min(seen, key=lambda number: np.hypot(seen[number].x - place[0], seen[number].y - place[1]))


@pytest.mark.parametrize("share", [0, 0.002, 0.3, 1])
def test_regions_are_those_of_the_whole_mask(share):
    mask = np.random.default_rng(0).random((90, 120)) < share
    _, _, stats, centroids = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    found = np.reshape(sorted(Regions(mask).found), (-1, 7))
    assert found == pytest.approx(np.reshape(sorted(np.hstack([stats, centroids])[1:].tolist()), (-1, 7)))


@pytest.mark.parametrize(
    "steps", [((4, 0), (-4, 0)), ((1, 0), (-1, 0)), ((3, 1), (3, -1)), ((4, 0), (2, 0)), ((3, 0), (0, 0))]
)
def test_a_track_keeps_its_number_through_a_crossing(steps):
    paths = (160, 90) + np.arange(-30, 31)[:, None, None] * np.array(steps)
    frames, tracker = tracked(map(drawn, paths))
    assert tracker.count == 2
    assert [nearest(frames[0], place) for place in paths[0]] == [
        nearest(frames[-1], place) for place in paths[-1]
    ]
    assert all(
        sum(r.area for r in seen.values()) == drawn(at).sum() for seen, at in zip(frames, paths, strict=True)
    )


@pytest.mark.parametrize("width", [3, 20, 70])
@pytest.mark.parametrize("speed", [2, 6])
def test_a_track_keeps_its_number_behind_a_pole_or_a_wall(width, speed):
    masks = [drawn([(x, 90)]) for x in range(20, 300, speed)]
    for mask in masks:
        mask[:, 130 : 130 + width] = False
    frames, tracker = tracked(masks)
    assert (tracker.count, list(frames[-1])) == (1, [1])


def test_whoever_comes_in_where_another_left_is_someone_else():
    path = [*range(250, 345, 4), *range(345, 250, -4)]
    assert tracked(drawn([(x, 90)]) for x in path)[1].count == 2


def test_two_who_came_together_and_part_get_a_track_each():
    frames, _ = tracked(
        drawn([(50 + 3 * t, 90 + side * (5 + max(t - 20, 0))) for side in (-1, 1)]) for t in range(60)
    )
    assert (len(frames[0]), len(frames[-1])) == (1, 2)


def test_hundreds_of_tiny_wanderers_keep_their_tracks_and_the_gone_are_forgotten():
    rng = np.random.default_rng(0)
    headings = rng.uniform(0, 7, 300) + rng.normal(0, 0.15, (40, 300)).cumsum(axis=0)
    paths = rng.uniform(130, (1150, 590), (300, 2)) + (
        3 * np.dstack([np.cos(headings), np.sin(headings)])
    ).cumsum(0)
    frames, tracker = tracked(drawn(places, (1, 1), (720, 1280)) for places in paths)
    kept = [
        nearest(frames[0], first) == nearest(frames[-1], last)
        for first, last in zip(paths[0], paths[-1], strict=True)
    ]
    assert np.mean(kept) > 0.9
    for _ in range(60):
        assert tracker.update(np.zeros((720, 1280), bool)) == {}
    assert not tracker._tracks


def test_events_span_short_pauses_and_hidden_objects():
    present = {3: [1], 4: [1], 7: [2], 30: [3], 45: [3, 4], 46: [4], 70: [5]}
    events = Events()
    for index in range(71):
        events.add(index / 10, present.get(index, []))
    assert [(event.first, event.last, event.tracks) for event in events.found] == [
        (3, 7, 2),
        (30, 46, 2),
        (70, 70, 1),
    ]
