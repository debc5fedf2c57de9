import re
import warnings
from fractions import Fraction

import av
import numpy as np
import pytest
from scenes import read_clip, rendered_clip

from mdlan_cli import InputError, MdlanWarning
from mdlan_cli.io.pictures.frames import Skips
from mdlan_cli.io.video.preview import video_writer

FRAMES = rendered_clip(60, noise=3)[0]


def encoded(path, codec, pixel_format="yuv420p", times=None, **options):
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, rate=25)
        context = stream.codec_context
        context.height, context.width, context.pix_fmt, context.bit_rate = 64, 96, pixel_format, 2_000_000
        for index, pixels in enumerate(FRAMES):
            frame = av.VideoFrame.from_ndarray(pixels, "rgb24")
            frame.pts, frame.time_base = times[index] if times else index, Fraction(1, 25)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format"),
    [
        ("a.mp4", "libx264", "yuv420p"),
        ("a.MOV", "libx264", "yuv420p10le"),
        ("a.avi", "mjpeg", "yuvj420p"),
        ("a.avi", "mpeg4", "yuv420p"),
        ("a.webm", "libvpx", "yuv420p"),
        ("a.ts", "mpeg2video", "yuv420p"),
        ("a.wmv", "wmv2", "yuv420p"),
        ("a.flv", "flv", "yuv420p"),
        ("a.h264", "libx264", "yuv420p"),
    ],
)
def test_common_containers_give_every_frame_and_no_warning(name, codec, pixel_format, tmp_path):
    with warnings.catch_warnings(action="error"):
        frames = read_clip(encoded(tmp_path / name, codec, pixel_format))
    assert frames.dtype == (np.uint16 if "10" in pixel_format else np.uint8)
    assert np.abs(frames / np.iinfo(frames.dtype).max * 255 - FRAMES).mean(axis=(1, 2, 3)).max() < 6


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4", "a.avi"])
def test_a_varying_rate_is_no_early_end(name, tmp_path):
    video = encoded(tmp_path / name, "mpeg4", times=[*range(30), *range(60, 150, 3)])
    with warnings.catch_warnings(action="error"):
        assert len(read_clip(video)) == 60


@pytest.mark.parametrize(("name", "codec"), [("a.avi", "mpeg4"), ("a.mkv", "libx264"), ("a.mp4", "libx264")])
def test_a_video_that_ends_early_warns_with_both_counts(name, codec, tmp_path):
    video = encoded(tmp_path / name, codec, **({"movflags": "faststart"} if "mp4" in name else {}))
    video.write_bytes(video.read_bytes()[: video.stat().st_size // 2])
    with pytest.warns(MdlanWarning) as caught:
        count = len(read_clip(video))
    assert 10 < count < 45
    assert f"should hold 60 frames, and {count} could be read" in str(caught[0].message)


def test_a_damaged_frame_in_a_video_is_named_or_skipped(tmp_path):
    video = encoded(tmp_path / "a.avi", "png", "rgb24")
    data = video.read_bytes()
    start = [match.start() for match in re.finditer(b"\x89PNG", data)][7] + 100
    video.write_bytes(data[:start] + bytes(100) + data[start + 100 :])
    with pytest.raises(InputError, match="frame_000007 is damaged"):
        read_clip(video)
    assert np.array_equal(read_clip(video, skips := Skips(allowed=True)), np.delete(FRAMES, 7, axis=0))
    assert skips.names == [f"{video}: frame_000007"]


@pytest.mark.parametrize("colour", [(200, 30, 60), 100])
def test_a_written_video_is_padded_to_even_and_keeps_rate_and_colour(colour, tmp_path):
    with video_writer(tmp_path / "odd.mp4", Fraction(30000, 1001)) as write:
        for _ in range(12):
            write(np.full((15, 21, *np.shape(colour)), colour, np.uint8))
    frames = read_clip(tmp_path / "odd.mp4")
    assert frames.shape == (12, 16, 22, 3)
    assert np.abs(frames.astype(int) - colour).max() <= 3
    with av.open(str(tmp_path / "odd.mp4")) as container:
        stream = container.streams.video[0]
        assert (stream.codec_context.name, stream.codec_context.pix_fmt, stream.average_rate) == (
            "h264",
            "yuv420p",
            Fraction(30000, 1001),
        )
