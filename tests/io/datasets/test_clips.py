"""One contract over every way to store a clip."""

from fractions import Fraction
from types import SimpleNamespace

import av
import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image
from scenes import save_all

from mdlan_cli import InputError
from mdlan_cli.io.datasets import clips, memory
from mdlan_cli.io.datasets.listing import distinct, expand
from mdlan_cli.io.pictures.frames import Skips
from mdlan_cli.io.pictures.radiance import write_radiance

FRAMES = np.random.default_rng(0).integers(0, 5, (12, 15, 21, 3), np.uint8) * 60
DEEP = np.random.default_rng(0).integers(0, 65536, (12, 15, 21, 3), np.uint16)


def read(*sources, selection=slice(None), scale=1, gray=False, skips=None):
    clip = clips.open_clip(expand(sources), selection, scale, gray, skips or Skips(), lambda: None)
    frames = np.stack(list(clip.read(range(clip.count))))
    assert np.array_equal(list(clip.read(range(1, clip.count, 2))), frames[1::2])
    return SimpleNamespace(frames=frames, **vars(clip))


@pytest.fixture(autouse=True, params=["cached", "streamed"])
def cache(request, monkeypatch):
    if request.param == "streamed":
        monkeypatch.setattr(clips, "CACHE_BYTES", 2000)


def many_pages(path):
    first, *others = map(Image.fromarray, FRAMES)
    first.save(path, save_all=True, append_images=others)
    return path


def lossless_video(path, frames=FRAMES, rotation=0):
    with av.open(str(path), "w") as container:
        stream = container.add_stream("png" if path.suffix == ".mov" else "ffv1", rate=25)
        stream.codec_context.height, stream.codec_context.width = frames.shape[1:3]
        stream.codec_context.pix_fmt = "rgb24" if path.suffix == ".mov" else "bgr0"
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
        container.mux(stream.encode())
    if rotation:
        # A phone held upright marks its track with a quarter turn clockwise.
        data = bytearray(path.read_bytes())
        matrix = data.index(b"tkhd") + 44
        data[matrix : matrix + 20] = np.array([0, 65536, 0, -65536, 0], ">i4").tobytes()
        path.write_bytes(data)
    return path


def sideways(folder):
    exif = Image.Exif()
    exif[274] = 6
    for index, frame in enumerate(FRAMES):
        Image.fromarray(np.rot90(frame)).save(folder / f"{index}.png", exif=exif)
    return folder


def with_strays(folder):
    for name in ("Thumbs.db", "._in000.png", "notes.txt"):
        (folder / name).write_text("no picture")
    return save_all(folder, FRAMES)


STORES = {
    "unpadded numbers": lambda folder: save_all(folder / "café [1]", FRAMES, "IMG ({}).PNG"),
    "pattern": lambda folder: save_all(folder, FRAMES, "{}.bmp") / "*.bmp",
    "stray files": with_strays,
    "alpha": lambda folder: save_all(folder, np.insert(FRAMES, 3, 255, axis=3)),
    "orientation": sideways,
    "tiff": lambda folder: many_pages(folder / "clip.tif"),
    "gif": lambda folder: many_pages(folder / "clip.gif"),
    "video": lambda folder: lossless_video(folder / "clip.mkv"),
    "upright video": lambda folder: lossless_video(
        folder / "clip.mov", np.rot90(FRAMES, axes=(1, 2)).copy(), 90
    ),
}


@pytest.mark.parametrize("store", STORES)
def test_every_store_gives_the_same_frames(store, tmp_path):
    source = STORES[store](tmp_path)
    assert np.array_equal(read(source).frames, FRAMES)
    assert np.array_equal(read(source, selection=slice(2, 9, 3)).frames, FRAMES[2:9:3])


@pytest.mark.parametrize("suffix", ["png", "tif", "ppm"])
def test_sixteen_bits_stay_sixteen_bits(suffix, tmp_path):
    assert np.array_equal(read(save_all(tmp_path, DEEP, "{}." + suffix)).frames, DEEP)


def test_deep_tiffs_of_many_pages_or_separate_channels(tmp_path):
    tifffile.imwrite(tmp_path / "stack.tif", DEEP, photometric="rgb")
    assert np.array_equal(read(tmp_path / "stack.tif").frames, DEEP)
    tifffile.imwrite(
        tmp_path / "planar.tif", np.moveaxis(DEEP[0], 2, 0), photometric="rgb", planarconfig="separate"
    )
    assert np.array_equal(read(tmp_path / "planar.tif", tmp_path / "planar.tif").frames[1], DEEP[0])


def test_video_frames_are_named_by_their_place_in_the_video(tmp_path):
    assert read(lossless_video(tmp_path / "a.mkv"), selection=slice(9, 11)).stems == [
        "frame_000009",
        "frame_000010",
    ]


def test_grey_and_shallow_frames_join_deep_colour_ones(tmp_path):
    frames = read(save_all(tmp_path, [DEEP[0], np.full((15, 21), 2, np.uint8)])).frames
    assert np.array_equal(frames[0], DEEP[0])
    assert (frames[1] == 514).all()


def test_scale_and_gray(tmp_path):
    clip = read(save_all(tmp_path, FRAMES), scale=1 / 3, gray=True)
    assert (clip.frames.shape, clip.size) == ((12, 5, 7), (15, 21))


def test_repeated_stems_stay_distinct_and_keep_their_number():
    assert distinct(["a1", "A1", "2_a1", "a1"]) == ["a1", "3_A1", "2_a1", "4_a1"]


@pytest.mark.parametrize("name", ["cut.jpg", "cut.png", "cut.tif", "cut.bmp"])
@pytest.mark.parametrize("kept", [0, 0.6])
def test_a_truncated_picture_is_refused(name, kept, tmp_path):
    data = cv2.imencode(name[3:], FRAMES[0])[1].tobytes()
    (save_all(tmp_path, FRAMES) / name).write_bytes(data[: int(kept * len(data))])
    with pytest.raises(InputError, match=name):
        read(tmp_path)


def test_a_clip_too_large_for_memory_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "usable_memory", lambda: 20_000)
    monkeypatch.setattr(memory, "SURELY_FREE", 0)
    with pytest.raises(InputError, match="--scale"):
        read(save_all(tmp_path, FRAMES))


def test_files_of_many_pages_and_repeated_files_keep_their_order(tmp_path):
    stack, single = many_pages(tmp_path / "a.tif"), save_all(tmp_path, FRAMES[:1]) / "in000.png"
    expected = [*FRAMES, *FRAMES, FRAMES[0], FRAMES[0]]
    assert np.array_equal(read(stack, stack, single, single).frames, expected)


def test_a_damaged_frame_is_skipped_only_on_request(tmp_path):
    (save_all(tmp_path, FRAMES) / "in004.png").write_bytes(b"")
    with pytest.raises(InputError, match=r"in004\.png.*--skip-bad"):
        read(tmp_path)
    clip = read(tmp_path, skips=(skips := Skips(allowed=True)))
    assert np.array_equal(clip.frames, np.delete(FRAMES, 4, axis=0))
    assert skips.names == [str(tmp_path / "in004.png")]


@pytest.mark.parametrize("suffix", ["gif", "png", "webp", "avif"])
def test_an_animation_keeps_its_times(suffix, tmp_path):
    first, *others = map(Image.fromarray, FRAMES)
    first.save(path := tmp_path / f"a.{suffix}", save_all=True, append_images=others, duration=[100, 300] * 6)
    clip = read(path, selection=slice(1, 8, 3))
    assert (clip.positions, clip.rate) == ([1, 4, 7], Fraction(5, 3))
    assert clip.times == pytest.approx([0.1, 0.8, 1.3])
    assert read(path, path).times[11:14] == pytest.approx([2.1, 2.4, 2.5])


def test_pictures_have_positions_and_files_but_no_times(tmp_path):
    (save_all(tmp_path, FRAMES) / "in004.png").write_bytes(b"")
    clip = read(tmp_path, selection=slice(2, 9, 2), skips=Skips(allowed=True))
    assert (clip.positions, clip.times) == ([2, 6, 8], [None] * 3)
    assert [path.name for path in clip.sources] == ["in002.png", "in006.png", "in008.png"]


def segments(folder):
    return [
        lossless_video(folder / f"{n}.mkv", part)
        for n, part in zip((8, 9, 10), np.split(FRAMES, 3), strict=True)
    ]


def test_several_videos_are_one_recording(tmp_path):
    files = segments(tmp_path)
    for stray in ("8.THM", "notes.txt"):
        (tmp_path / stray).write_text("no video")
    clip = read(tmp_path / "*", selection=slice(3, 10, 2))
    assert np.array_equal(clip.frames, FRAMES[3:10:2])
    assert (clip.positions, clip.stems[-1]) == ([3, 5, 7, 9], "frame_000009")
    assert clip.times == pytest.approx([0.12, 0.2, 0.28, 0.36])
    assert clip.sources == [files[index] for index in (0, 1, 1, 2)]
    assert np.array_equal(read(*files[::-1]).frames[:4], FRAMES[8:])


def test_a_bad_file_in_a_recording_is_named_or_skipped(tmp_path):
    files = segments(tmp_path)
    files[1].write_bytes(b"")
    with pytest.raises(InputError, match=r"9\.mkv.*--skip-bad"):
        read(*files)
    assert np.array_equal(read(*files, skips=Skips(allowed=True)).frames, FRAMES[np.r_[:4, 8:12]])


def test_what_cannot_be_one_recording_is_refused(tmp_path):
    video = lossless_video(tmp_path / "a.mkv")
    with pytest.raises(InputError, match=r"b\.mkv is 9x15, but the recording begins at 21x15"):
        read(video, lossless_video(tmp_path / "b.mkv", FRAMES[:, :, :9].copy()))
    with pytest.raises(InputError, match=r"a\.mkv is a video, among pictures"):
        read(video, save_all(tmp_path, FRAMES))


def test_advice_is_given_only_if_it_would_work(tmp_path):
    (save_all(tmp_path, FRAMES[:2]) / "in001.png").write_bytes(b"")
    with pytest.raises(InputError, match=r"in001\.png.*remove the file\.$"):
        read(tmp_path)
    with pytest.raises(InputError, match="500 megapixels"):
        memory.check_memory(tmp_path, (31_000, 31_000, 3), 1, False, 1e6)


def test_a_folder_of_exr_is_read_but_one_beside_pictures_is_not(tmp_path):
    for index in range(2):
        write_radiance(tmp_path / f"{index}.exr", np.float32(FRAMES[index]))
    assert np.array_equal(read(tmp_path).frames, FRAMES[:2])
    assert np.array_equal(read(save_all(tmp_path, FRAMES)).frames, FRAMES)
