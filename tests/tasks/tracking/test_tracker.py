import itertools
import tracemalloc
import warnings

import cv2
import numpy as np
import pytest
from animals import SHAPE, arena, drawn, idf1, mirrored, roaming, roughened, traffic, wells, with_tails

from mdlan_cli import MdlanWarning, track_objects
from mdlan_cli.tasks.tracking import Settings, Tracker, pipeline
from mdlan_cli.tasks.tracking.assignment import cheapest_assignment
from mdlan_cli.tasks.tracking.bodies import bodies_of

pytestmark = pytest.mark.filterwarnings("error::mdlan_cli.MdlanWarning")


def spans(result):
    return result.tracks[["first_frame", "last_frame"]].tolist()


@pytest.mark.parametrize("seed", range(20))
def test_the_assignment_is_the_cheapest_of_all(seed):
    rng = np.random.default_rng(seed)
    costs = [{column: rng.normal() for column in range(4) if rng.random() < 0.7} for _ in range(4)]

    def total(choice):
        return sum(row.get(column, 0) for row, column in zip(costs, choice, strict=True))

    def is_distinct(choice):
        return len({*choice} - {None}) == len(choice) - choice.count(None)

    chosen = cheapest_assignment(costs)
    everything = filter(is_distinct, itertools.product(*([*row, None] for row in costs)))
    assert is_distinct(chosen)
    assert total(chosen) == pytest.approx(min(map(total, everything)))


@pytest.mark.parametrize("share", [0, 0.002, 0.3, 0.7, 1])
def test_the_bodies_share_out_the_whole_mask(share):
    mask = np.random.default_rng(0).random((90, 120)) < share
    bodies, covered = bodies_of(mask), np.zeros(mask.shape, int)
    for body in bodies:
        x, y = body.pixels()
        covered[y, x] += 1
        assert body.region == pytest.approx(
            (x.min(), y.min(), np.ptp(x) + 1, np.ptp(y) + 1, len(x), x.mean(), y.mean())
        )
    assert (covered == mask).all()
    assert len({body.blob for body in bodies}) == cv2.connectedComponents(mask.view(np.uint8))[0] - 1


@pytest.mark.parametrize(
    "steps", [((4, 0), (-4, 0)), ((1, 0), (-1, 0)), ((3, 1), (3, -1)), ((4, 0), (2, 0)), ((3, 0), (0, 0))]
)
def test_a_track_keeps_its_number_through_a_crossing(steps):
    places = (160, 90) + np.arange(-30, 31)[:, None, None] * np.array(steps)
    result = track_objects(map(drawn, places))
    assert spans(result) == [(0, 60)] * 2
    assert idf1(result.objects, places) > 0.95
    assert np.bincount(result.objects["frame"], result.objects["area"]).tolist() == [
        drawn(at).sum() for at in places
    ]


@pytest.mark.parametrize("width", [3, 20, 70])
@pytest.mark.parametrize("speed", [2, 6])
def test_a_track_and_its_event_go_on_behind_a_pole_or_a_wall(width, speed):
    masks = np.array([drawn([(x, 90)]) for x in range(20, 300, speed)])
    masks[..., 130 : 130 + width] = False
    result = track_objects(masks)
    assert spans(result) == result.events[["first_frame", "last_frame"]].tolist() == [(0, len(masks) - 1)]


def test_whoever_comes_in_where_another_left_is_someone_else():
    path = [*range(250, 345, 4), *range(345, 250, -4)]
    assert len(track_objects(drawn([(x, 90)]) for x in path).tracks) == 2


def test_two_who_came_together_and_part_get_a_track_each():
    places = np.array(
        [[(50 + 3 * t, 90 + side * (5 + max(t - 20, 0))) for side in (-1, 1)] for t in range(60)]
    )
    result = track_objects(map(drawn, places))
    assert result.tracks["last_frame"].tolist() == [59, 59]


@pytest.mark.parametrize("gap", [6, 8])
def test_two_who_rest_side_by_side_for_long_keep_their_rows_and_numbers(gap):
    apart = gap + np.maximum(np.abs(np.arange(-230, 230)) - 200, 0) * 2
    places = np.array([[(160, 120 + side * half) for side in (-1, 1)] for half in apart])
    result = track_objects(roughened(drawn(at, (18, 8)) for at in places))
    assert len(result.tracks) == 2
    assert idf1(result.objects, places, tolerance=4) > 0.95


def test_the_body_is_found_without_its_tail():
    places, headings = roaming(1, 150, 0, low=(60, 60), high=(260, 180))
    result = track_objects(with_tails(places, headings))
    assert spans(result) == [(0, 149)]
    assert idf1(result.objects, places, tolerance=2.5) > 0.98
    walked = np.linalg.norm(np.diff(places[:, 0], axis=0), axis=1).sum()
    assert result.tracks["distance"][0] == pytest.approx(walked, rel=0.05)


@pytest.mark.parametrize("speed", [12, 24, 40])
def test_a_ball_at_several_lengths_a_frame_has_one_track_a_throw(speed):
    throw = [[(10 + speed * t, 60 + 0.002 * (speed * t - 150) ** 2)] for t in range(300 // speed)]
    result = track_objects(drawn(at, (4, 4)) for at in (throw + [[]] * 20) * 3)
    assert result.tracks["rows"].tolist() == [len(throw)] * 3


@pytest.mark.parametrize(
    ("scene", "count", "least"),
    [
        (lambda: arena(8, (11, 3), 5, speed=3), 8, 0.85),
        (lambda: arena(8, (10, 5), 5, speed=1.5, apart=11, resting=0.3), 8, 0.95),
        (lambda: arena(3, (18, 10), 5, tails=True, apart=20, resting=0.4), 3, 0.9),
        (lambda: wells(5), 12, 0.95),
        (lambda: mirrored(5), 1, 0.99),
    ],
    ids=["fish", "termites", "mice", "wells", "reflections"],
)
def test_each_animal_has_one_track_with_or_without_a_count(scene, count, least):
    masks, places = scene()
    for told in (None, count):
        result = track_objects(masks, count=told)
        assert len(result.tracks) == count
        assert idf1(result.objects, places) > least


def test_ordinary_traffic_is_followed_without_a_warning():
    masks, places = traffic(5)
    assert idf1(track_objects(masks).objects, places, tolerance=20) > 0.95


def test_a_car_beside_a_bus_is_no_part_of_it():
    def frame(t):
        cars = [(5 * (t - first), 200) for first in (0, 30, 60)] + [(5 * (t - 120), 110)]
        return drawn(cars, (16, 9)) | drawn([(5 * (t - 120), 70)], (45, 16))

    assert len(track_objects(map(frame, range(-10, 200))).tracks) == 5


def test_specks_make_no_track():
    result = track_objects(roughened([np.zeros(SHAPE, bool)] * 200, specks=20))
    assert (len(result.objects), len(result.events)) == (0, 0)


def test_hundreds_of_tiny_wanderers_keep_their_tracks():
    rng = np.random.default_rng(0)
    headings = rng.uniform(0, 7, 300) + rng.normal(0, 0.15, (40, 300)).cumsum(axis=0)
    steps = 3 * np.dstack([np.cos(headings), np.sin(headings)])
    places = rng.uniform(130, (1150, 590), (300, 2)) + steps.cumsum(axis=0)
    result = track_objects(drawn(at, (1, 1), (720, 1280)) for at in places)
    assert idf1(result.objects, places, tolerance=2) > 0.95


def test_whoever_comes_out_of_a_shelter_gets_its_number_back_with_a_count():
    places, _ = roaming(2, 500, 1, apart=60)
    places[100:400, 0] = np.nan
    assert idf1(track_objects(map(drawn, places), count=2).objects, places) > 0.99


def test_a_count_finds_two_who_never_part_among_others():
    places, _ = roaming(4, 150, 2, apart=70)
    places = np.hstack([places, places[:, 3:] + (11, 0)])
    assert idf1(track_objects((drawn(at, (9, 9)) for at in places), count=5).objects, places) > 0.95


@pytest.mark.parametrize(("told", "said"), [(2, "shows 4 individuals"), (6, "shows only 4")])
def test_a_wrong_count_is_kept_and_draws_a_warning(told, said):
    with pytest.warns(MdlanWarning, match=said):
        result = track_objects(arena(4, (10, 5), 0, 150, apart=20)[0], count=told)
    assert result.tracks["track"].tolist() == list(range(1, told + 1))
    assert result.tracks["rows"].sum() == pytest.approx(150 * min(told, 4), rel=0.02)


def test_tracks_that_are_mostly_short_draw_a_warning():
    rng = np.random.default_rng(0)
    starts, firsts = rng.uniform(30, 210, (60, 2)), rng.integers(0, 200, 60)
    ripples = (
        [
            np.add(start, (3 * (t - first), 0))
            for start, first in zip(starts, firsts, strict=True)
            if 0 <= t - first < 10
        ]
        for t in range(200)
    )
    with pytest.warns(MdlanWarning, match="get nowhere"):
        track_objects(drawn(at, (8, 8)) for at in ripples)


def test_animals_that_are_often_lost_draw_a_warning_that_names_the_count():
    places = np.vstack([roaming(6, 40, seed, speed=0.5)[0] for seed in range(10)])
    with pytest.warns(MdlanWarning, match="about 6 at a time.*--count"):
        track_objects(drawn(at, (3, 3), (720, 960)) for at in 3 * places)


@pytest.mark.parametrize("count", [None, 4])
def test_tracks_run_on_from_window_to_window(monkeypatch, count):
    monkeypatch.setattr(pipeline, "WINDOW_ITEMS", 300)
    masks, places = arena(4, (14, 8), 1, 600, apart=16, resting=0.6)
    result = track_objects(masks, count=count)
    assert result.tracks["last_frame"].tolist() == [599] * 4
    assert idf1(result.objects, places) > 0.9


def test_memory_does_not_grow_with_the_clip(monkeypatch):
    monkeypatch.setattr(pipeline, "WINDOW_ITEMS", 300)
    masks, tracker, held = arena(3, (10, 5), 0, 200)[0], Tracker(SHAPE, Settings()), []
    tracemalloc.start()
    try:
        for _ in range(4):
            sizes = [
                (tracker.add(mask), tracemalloc.get_traced_memory()[0])[1] for mask in masks + masks[::-1]
            ]
            held.append(max(sizes))
    finally:
        tracemalloc.stop()
    assert held[-1] < 1.25 * held[1]


def test_a_subject_that_the_camera_follows_travels():
    tracker = Tracker(SHAPE, Settings())
    for frame in range(30):
        tracker.add(drawn([(160, 120)] * (frame > 0)), origin=(4.0 * frame, 0.0))
    with warnings.catch_warnings(action="error"):
        *_, last = tracker.finish(np.arange(30) / 25)
    assert (last[1].body_x, last[1].body_y) == pytest.approx((160, 120), abs=0.5)
    assert [event[:2] for event in tracker.events] == [(1, 29)]
