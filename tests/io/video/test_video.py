import itertools
import re
from fractions import Fraction

import av
import numpy as np
import pytest
from scenes import frames_of, opened_clip, read_clip
from videos import FRAMES, encoded, packet_places, with_matrix

from mdlan_cli import InputError, MdlanWarning, parallel
from mdlan_cli.io.pictures.frames import Skips
from mdlan_cli.io.video.preview import video_writer
from mdlan_cli.io.video.reading import Video
from mdlan_cli.io.video.seeking import Seeker

pytestmark = pytest.mark.filterwarnings("error::mdlan_cli.MdlanWarning")
UNEVEN = [*range(30), *range(60, 150, 3)]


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
    frames = read_clip(encoded(tmp_path / name, codec, pixel_format))
    assert frames.dtype == (np.uint16 if "10" in pixel_format else np.uint8)
    assert np.abs(frames / np.iinfo(frames.dtype).max * 255 - FRAMES).mean(axis=(1, 2, 3)).max() < 6


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4", "a.ts", "a.flv"])
@pytest.mark.parametrize("times", [UNEVEN, range(250, 310)], ids=["varying", "late"])
def test_times_are_the_files_own_from_its_first_frame(name, times, tmp_path):
    clip = opened_clip(encoded(tmp_path / name, times=times))
    assert clip.times == pytest.approx((np.array(times) - times[0]) / 25, abs=1e-3)


def test_an_avi_has_times_in_the_order_of_showing_and_a_bare_stream_has_none(tmp_path):
    assert opened_clip(encoded(tmp_path / "a.avi")).times == pytest.approx(np.arange(60) / 25)
    assert len(read_clip(encoded(tmp_path / "b.avi", "mpeg4", times=UNEVEN))) == 60
    assert opened_clip(encoded(tmp_path / "a.h264")).times == [None] * 60


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4", "a.ts", "a.avi"])
def test_neither_a_start_between_key_frames_nor_a_longer_sound_is_damage(name, tmp_path):
    assert len(read_clip(encoded(tmp_path / name, without=7))) == 40
    assert len(read_clip(encoded(tmp_path / name, sound=6))) == 60


def test_vp9_recovers_at_its_first_key_frame(tmp_path):
    assert len(read_clip(encoded(tmp_path / "a.webm", "libvpx-vp9", without=7))) == 40


@pytest.mark.parametrize(("name", "codec"), [("a.ts", "libx264"), ("a.ts", "libx265"), ("a.mkv", "libx264")])
def test_lost_packets_draw_a_warning(name, codec, tmp_path):
    video = encoded(tmp_path / name, codec)
    data, start = video.read_bytes(), packet_places(video)[30] + 188
    video.write_bytes(data[:start] + data[start + 7 * 188 :])
    with pytest.warns(MdlanWarning, match=rf"{name} has lost data near frame_0000[23]"):
        assert len(read_clip(video)) >= 50


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format"),
    [("a.avi", "mjpeg", "yuvj420p"), ("a.mkv", "ffv1", "yuv420p")],
)
def test_wrong_bytes_that_only_the_decoders_log_mentions_are_reported(name, codec, pixel_format, tmp_path):
    video = encoded(tmp_path / name, codec, pixel_format)
    sound, places, rng = video.read_bytes(), packet_places(video), np.random.default_rng(0)
    reported = 0
    for number in range(20, 30):
        data, start = bytearray(sound), (places[number] + places[number + 1]) // 2
        data[start : start + 40] = rng.integers(1, 255, 40, np.uint8).tobytes()
        video.write_bytes(data)
        try:
            opened_clip(video)
        except MdlanWarning as warning:
            reported += f"{name} has lost data near frame_0000" in str(warning)
        except InputError:
            pass
    assert reported >= (10 if codec == "ffv1" else 1)


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.mp4", "libx264"),
        ("a.ts", "libx265"),
        ("a.avi", "mpeg4"),
        ("a.webm", "libvpx-vp9"),
        ("a.h264", "libx264"),
    ],
)
def test_frames_come_again_as_they_first_did_on_any_number_of_threads(name, codec, tmp_path, monkeypatch):
    video = Video(encoded(tmp_path / name, codec))
    first = np.array([frame.to_ndarray() for frame in video.frames()])
    monkeypatch.setattr(parallel.threads, "_threads", 4)
    with monkeypatch.context() as patch:
        patch.delattr(Video, "_one_by_one")
        for numbers in (range(7), range(60), [1, 39, 40, 59], [22, 58]):
            assert np.array_equal(
                [frame.to_ndarray() for frame in video.frames_again(numbers)], first[numbers]
            )
    # Should the quick way lose a frame, the careful one takes over.
    quick, calls = Seeker._next, itertools.count()
    monkeypatch.setattr(Seeker, "_next", lambda seeker: None if next(calls) == 9 else quick(seeker))
    assert np.array_equal([one.to_ndarray() for one in video.frames_again(range(60))], first)


def test_frames_before_the_last_key_frame_are_not_decoded_again(tmp_path, monkeypatch):
    video, quick, calls = Video(encoded(tmp_path / "a.mp4")), Seeker._next, []
    list(video.frames())
    monkeypatch.setattr(Seeker, "_next", lambda seeker: calls.append(1) or quick(seeker))
    assert (len(list(video.frames_again([43]))), len(calls)) == (1, 4)


def test_joined_streams_are_sound_and_come_at_the_first_size(tmp_path):
    large = FRAMES[30:].repeat(2, axis=1).repeat(2, axis=2)
    parts = [encoded(tmp_path / "a.ts", frames=frames).read_bytes() for frames in (FRAMES[:30], large)]
    (tmp_path / "a.ts").write_bytes(b"".join(parts))
    clip = opened_clip(tmp_path / "a.ts")
    assert np.abs(frames_of(clip) - FRAMES.astype(int)).mean(axis=(1, 2, 3)).max() < 6
    assert clip.times == pytest.approx(np.arange(60) / 25)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("across", [1, -1])
@pytest.mark.parametrize("down", [1, -1])
def test_the_whole_display_matrix_is_applied(transposed, across, down, tmp_path):
    a, b, c, d = (0, down, across, 0) if transposed else (across, 0, 0, down)
    video = encoded(tmp_path / "a.mov", "png", "rgb24", frames=FRAMES[:2])
    y, x = np.indices(FRAMES.shape[1:3])
    shown_x, shown_y = a * x + c * y, b * x + d * y
    frames = read_clip(with_matrix(video, a, b, c, d))
    assert np.array_equal(frames[:, shown_y - shown_y.min(), shown_x - shown_x.min()], FRAMES[:2])


@pytest.mark.parametrize("flags", [(0, 1, 0), (0, 0, 0), (1, 1, 0)])
def test_the_main_stream_is_read(flags, tmp_path):
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        streams = [container.add_stream("ffv1", rate=25, width=side, height=16) for side in (16, 48, 32)]
        for stream, flag in zip(streams, flags, strict=True):
            stream.disposition = av.stream.Disposition(flag)
        for stream in streams * 3:
            container.mux(stream.encode(av.VideoFrame(stream.codec_context.width, 16)))
    assert read_clip(tmp_path / "a.mkv").shape == (3, 16, 48, 3)


@pytest.mark.parametrize(
    ("matrix", "red", "blue"), [(1, 0.2126, 0.0722), (6, 0.299, 0.114), (9, 0.2627, 0.0593)]
)
@pytest.mark.parametrize("full", [False, True])
def test_the_colour_matrix_and_range_are_followed(matrix, red, blue, full, tmp_path):
    r, g, b = colour = np.array([200, 30, 60])
    y = red * r + (1 - red - blue) * g + blue * b
    stored = np.array([y, (b - y) / (2 - 2 * blue), (r - y) / (2 - 2 * red)])
    stored = stored + [0, 128, 128] if full else stored * [219, 224, 224] / 255 + [16, 128, 128]  # noqa: RUF005
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        stream = container.add_stream("libx264", rate=25, width=32, height=32, options={"qp": "0"})
        codec = stream.codec_context
        codec.pix_fmt, codec.colorspace, codec.color_range = "yuv444p", matrix, 1 + full
        planes = np.rint(stored).astype(np.uint8)[:, None, None] * np.ones((32, 32), np.uint8)
        for _ in range(2):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(planes, "yuv444p")))
        container.mux(stream.encode())
    assert np.abs(read_clip(tmp_path / "a.mkv") - colour).max() <= 2


def test_a_colour_matrix_that_cannot_be_converted_is_named(tmp_path):
    with pytest.raises(InputError, match=r"a\.mp4 has the colour matrix ICtCp"):
        read_clip(encoded(tmp_path / "a.mp4", frames=FRAMES[:3], settings={"colorspace": 14}))


@pytest.mark.parametrize("turned", [False, True])
def test_the_preview_keeps_the_aspect_and_the_timing(turned, mdlan, tmp_path):
    video = encoded(tmp_path / "a.mp4", times=UNEVEN, settings={"sample_aspect_ratio": Fraction(16, 11)})
    source = with_matrix(video, 0, 1, -1, 0) if turned else video
    assert mdlan("background", source, "--frames", "20:40", "--save", "video", "--out", "out").code == 0
    with av.open("out/preview.mp4") as preview:
        assert float(preview.streams.video[0].sample_aspect_ratio) == pytest.approx(
            (16 / 11) ** (1 - 2 * turned)
        )
        times = [frame.time for frame in preview.decode(video=0)]
    assert times == pytest.approx((np.array(UNEVEN[20:40]) - 20) / 25, abs=1e-3)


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


@pytest.mark.parametrize(
    ("rate", "times", "step"),
    [(Fraction(1, 60), (), 0.04), (Fraction(25), range(0, 3000, 600), 0.04), (Fraction(1), range(5), 1)],
)
def test_a_time_lapse_gets_a_preview_at_25_frames_a_second(rate, times, step, tmp_path):
    with video_writer(tmp_path / "a.mp4", rate, list(times)) as write:
        for frame in FRAMES[:5]:
            write(frame)
    with av.open(str(tmp_path / "a.mp4")) as preview:
        assert [frame.time for frame in preview.decode(video=0)] == pytest.approx(step * np.arange(5))
