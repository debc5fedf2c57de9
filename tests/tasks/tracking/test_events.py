import cv2
import numpy as np
import pytest
from animals import SHAPE, drawn, roughened

from mdlan_cli import InputError, track_objects

pytestmark = pytest.mark.filterwarnings("error::mdlan_cli.MdlanWarning")


def events(masks, **options):
    return track_objects(masks, **options).events[["first_frame", "last_frame"]].tolist()


def walks(*spans, frames=300):
    """Someone crosses in each (first, last), in a row of their own."""
    masks = np.zeros((frames, *SHAPE), bool)
    for row, (first, last) in enumerate(spans):
        for frame, x in enumerate(np.linspace(20, 300, last + 1 - first), first):
            masks[frame] |= drawn([(x, 200 - 50 * row)])
    return masks


def clock(frame):
    mask = np.zeros(SHAPE, np.uint8)
    cv2.putText(mask, f"{frame // 25:02}.{frame % 25 * 4:02}", (8, 25), cv2.FONT_HERSHEY_SIMPLEX, 0.7, 1, 2)
    return mask.view(bool)


def stars(frame):
    places = np.random.default_rng(0).uniform(10, (310, 150), (40, 2))
    return drawn(places[np.random.default_rng(frame).random(40) < 0.3], (1.5, 1.5))


def lamp(period, lit, radius):
    return lambda frame: drawn([(250, 40)] * (frame % period < lit), (radius, radius))


@pytest.mark.parametrize(
    "change",
    [clock, stars, lamp(25, 12, 5), lamp(40, 1, 12), lamp(100, 60, 20)],
    ids=["clock", "stars", "beacon", "strobe", "window"],
)
@pytest.mark.parametrize("visits", [[], [(100, 139)]])
def test_what_changes_in_one_place_is_no_event(change, visits):
    assert events(mask | change(frame) for frame, mask in enumerate(walks(*visits))) == visits


@pytest.mark.parametrize("width", [1, 3])
def test_a_meteor_in_a_single_frame_is_an_event_among_stars(width):
    masks = np.array([stars(frame) for frame in range(200)])
    cv2.line(masks[70].view(np.uint8), (60, 30), (120, 70), 1, width)
    cv2.line(masks[150].view(np.uint8), (260, 130), (220, 140), 1, width)
    assert events(masks) == [(70, 70), (150, 150)]


@pytest.mark.parametrize("speed", [1.5, 5])
def test_a_car_that_parks_ends_its_event_and_keeps_its_rows(speed):
    driving = round(150 / speed)
    places = speed * (np.clip(np.arange(500) - 20, 0, driving) + np.maximum(np.arange(500) - 350, 0)) - 36
    masks = list(roughened(drawn([(x, 100)], (35, 18)) for x in places))
    result = track_objects(masks)
    shown = np.flatnonzero([mask[90:110].sum() > 60 for mask in masks])
    assert result.tracks["rows"].tolist() == pytest.approx([len(shown)], abs=5)
    found = np.array(result.events[["first_frame", "last_frame"]].tolist())
    assert found == pytest.approx(np.array([(20, 20 + driving), (350, shown[-1])]), abs=2 + 12 / speed)


def test_someone_who_leaves_a_parked_car_has_a_track_and_an_event():
    def frame(t):
        return drawn([(min(5 * t, 150), 100)], (35, 18)) | drawn(
            [(150, 100 + 2 * (t - 100))] * (t > 100), (6, 12)
        )

    result = track_objects(map(frame, range(160)))
    assert len(result.tracks) == 2
    assert np.array(result.events["first_frame"]) == pytest.approx([0, 112], abs=5)


@pytest.mark.parametrize("speed", [0.1, 0.4])
def test_a_snail_moves_all_the_time(speed):
    assert events(roughened(drawn([(40 + speed * t, 100)], (14, 8)) for t in range(600))) == [(0, 599)]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [(10, 89), (120, 139)]),
        ({"max_pause": 0.39}, [(10, 39), (50, 89), (120, 139)]),
        ({"max_pause": 0.4}, [(10, 89), (120, 139)]),
        ({"max_pause": 1.2}, [(10, 139)]),
        ({"min_event": 0.8}, [(10, 89), (120, 139)]),
        ({"min_event": 0.81}, [(10, 89)]),
        ({"times": np.arange(150) / 10}, [(10, 39), (50, 89), (120, 139)]),
    ],
)
def test_pauses_join_events_and_short_ones_are_dropped(options, expected):
    assert events(walks((10, 39), (50, 89), (120, 139), frames=150), **options) == expected


@pytest.mark.parametrize("descent", [0, 60])
def test_someone_who_comes_straight_towards_the_camera_is_an_event(descent):
    masks = [drawn([(160, 100 + descent * t)], (5 * 4**t, 14 * 4**t)) for t in np.linspace(0, 1, 100)]
    assert events([drawn([])] * 20 + masks) == [(20, 119)]


def test_someone_who_steps_in_at_the_edge_and_backs_out_is_an_event():
    masks = [drawn([(10 - abs(t), 100)], (14, 35)) for t in range(-60, 60)]
    assert len(events(masks, max_pause=1)) == 1


def test_a_lamp_that_swells_and_fades_is_no_event():
    radii = 14 * np.sin(np.arange(300) / 10)
    assert events(roughened(drawn([(100, 100)] * int(size > 1), (abs(size),) * 2) for size in radii)) == []


@pytest.mark.parametrize("start", [np.timedelta64(0, "ms"), np.datetime64("2020-05-01")])
def test_numpys_times_are_read_as_seconds(start):
    times = start + np.arange(50) * np.timedelta64(40, "ms")
    assert track_objects(walks((10, 39), frames=50), times=times).events[["start", "end"]].tolist() == [
        (0.4, 1.6)
    ]


def test_the_tables_of_a_worked_example():
    masks = np.zeros((12, 60, 100), np.uint8)
    for step in range(10):
        masks[2 + step, 20:30, 10 + 5 * step : 20 + 5 * step] = 255
    result = track_objects(iter(masks), times=(frame / 2 for frame in range(12)))
    assert result.objects[0].tolist() == pytest.approx((2, 1, 1, 10, 20, 10, 10, 100, 14.5, 24.5, 14.5, 24.5))
    assert result.tracks.tolist() == [(1, 2, 11, 10, 45, 100)]
    assert result.events.tolist() == [(2, 11, 1, 6, 1)]
    untimed = track_objects(np.stack([masks] * 3, axis=3).astype(float))
    assert np.isnan([*untimed.objects["seconds"], *untimed.events["start"]]).all()
    assert untimed.tracks.tolist() == result.tracks.tolist()


@pytest.mark.parametrize(
    ("masks", "options", "said"),
    [
        ([], {}, "there is none"),
        (3, {}, "iterable"),
        (np.zeros((4, 4)), {}, r"mask 0 is \(4,\)"),
        ([np.zeros((4, 4)), np.zeros((4, 5))], {}, "Mask 1 is of shape"),
        (np.full((2, 4, 4), 0.3), {}, "threshold"),
        (np.zeros((2, 4, 4)), {"times": [0]}, "2 masks, but 1 times"),
        (np.zeros((2, 4, 4)), {"times": [1, 0]}, "backwards"),
        (np.zeros((2, 4, 4)), {"times": ["a", "b"]}, "numbers of seconds"),
        (np.zeros((2, 4, 4)), {"count": 0}, "whole number"),
        (np.zeros((2, 4, 4)), {"count": 1.5}, "whole number"),
        (np.zeros((2, 4, 4)), {"min_event": -1}, "shortest event"),
        (np.zeros((2, 4, 4)), {"max_pause": np.nan}, "longest pause"),
    ],
)
def test_bad_arguments_are_named(masks, options, said):
    with pytest.raises(InputError, match=said):
        track_objects(masks, **options)
