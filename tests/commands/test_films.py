from pathlib import Path

import av
import numpy as np
import pytest
from scenes import save_all, texture
from videos import encoded, with_matrix

from mdlan_cli.io.video import cutting
from mdlan_cli.io.video.display import Turn

EVENTS = Path("mdlan-out/background/events")
SPANS = [(50, 64), (90, 104), (180, 194)]


def filmed():
    """Squares cross in the SPANS. The top row of blocks spells the frame's number in binary."""
    frames = np.repeat([70 + 110 * texture(64, 96)], 200, axis=0)
    for first, last in SPANS:
        for step in range(last + 1 - first):
            frames[first + step, 30:44, 10 + 4 * step : 24 + 4 * step] = (235, 30, 30)
    bits = np.arange(200)[:, None] >> np.arange(8) & 1
    frames[:, :8] = 20 + 210 * bits.repeat(12, axis=1)[:, None, :, None]
    return frames.astype(np.uint8)


FRAMES = filmed()


def cut(mdlan, *arguments):
    roi = save_all(Path("roi"), [np.arange(64)[:, None].repeat(96, axis=1) > 20])
    run = mdlan("background", *arguments, "--roi", next(roi.iterdir()), "--save", "events")
    assert run.code == 0, run.err
    return sorted(EVENTS.iterdir())


def numbers_in(path):
    """Of the frames that a player shows, which must come evenly from time 0."""
    with av.open(str(path)) as file:
        frames = list(file.decode(video=0))
    assert [frame.time for frame in frames[:60]] == pytest.approx(np.arange(len(frames))[:60] / 25, abs=0.03)
    assert {(frame.format.name, frame.width) for frame in frames} == {("yuv420p", 96)}
    return [int((frame.to_ndarray(format="gray")[3, 6::12] > 128) @ 2 ** np.arange(8)) for frame in frames]


def assert_spans(paths):
    assert [path.name for path in paths] == ["0001.mp4", "0002.mp4", "0003.mp4"]
    for path, (first, last) in zip(paths, SPANS, strict=True):
        numbers, wanted = numbers_in(path), list(range(first - 25, min(last + 26, 200)))
        assert numbers[: len(wanted)] == wanted
        assert len(numbers) <= len(wanted) + 6


def packets_of(path):
    with av.open(str(path)) as file:
        return {bytes(packet)[-16:] for packet in file.demux(video=0) if packet.size}


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format", "is_copied"),
    [
        ("a.mp4", "libx264", "yuv420p", True),
        ("a.mkv", "libx264", "yuv420p", True),
        ("a.ts", "libx264", "yuv420p", True),
        ("a.mov", "libx265", "yuv420p", True),
        ("a.webm", "libvpx-vp9", "yuv420p", True),
        ("a.mp4", "libx264", "yuv444p", False),
        ("a.avi", "mjpeg", "yuvj420p", False),
        ("a.avi", "libx264", "yuv420p", False),
        ("a.h264", "libx264", "yuv420p", False),
    ],
)
def test_each_event_is_cut_with_a_second_to_spare(mdlan, monkeypatch, name, codec, pixel_format, is_copied):
    monkeypatch.setattr(cutting, "_LOOK_BACK_SECONDS", 0.5)
    source = encoded(Path(name), codec, pixel_format, frames=FRAMES)
    assert_spans(paths := cut(mdlan, source))
    assert [packets_of(path) <= packets_of(source) for path in paths] == [is_copied] * 3


@pytest.mark.parametrize("second", ["libx264", "libvpx-vp9"])
def test_an_event_may_span_two_files(mdlan, second):
    files = encoded(Path("a.mp4"), frames=FRAMES[:97]), encoded(Path("b.mp4"), second, frames=FRAMES[97:])
    assert_spans(paths := cut(mdlan, *files))
    assert (packets_of(paths[1]) <= packets_of(files[0]) | packets_of(files[1])) == (second == "libx264")


def test_a_folder_of_frames_is_encoded_at_its_full_size(mdlan):
    assert_spans(cut(mdlan, save_all(Path("in"), FRAMES), "--scale", 0.75))


def test_the_spare_second_may_lie_outside_the_frames_that_were_chosen(mdlan):
    (path,) = cut(mdlan, encoded(Path("a.mp4"), frames=FRAMES), "--frames", "80:115")
    assert numbers_in(path)[:65] == list(range(65, 130))


def test_a_copy_keeps_its_sound_and_its_turn(mdlan):
    source = with_matrix(encoded(Path("a.mp4"), frames=FRAMES[:, ::-1, ::-1], sound=8), -1, 0, 0, -1)
    with av.open(str(cut(mdlan, source)[1])) as file:
        assert Turn.of(next(file.decode(video=0))) == Turn(across=-1, down=-1)
        file.seek(0)
        assert sum(frame.samples for frame in file.decode(audio=0)) / 8000 == pytest.approx(2.6, abs=0.3)
