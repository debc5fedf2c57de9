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
    monkeypatch.setattr(memory, "_memory", lambda: 20_000)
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


def test_an_animation_keeps_its_rate(tmp_path):
    first, *others = map(Image.fromarray, FRAMES)
    first.save(tmp_path / "a.gif", save_all=True, append_images=others, duration=200)
    assert read(tmp_path / "a.gif", selection=slice(0, None, 2)).rate == Fraction(5, 2)
