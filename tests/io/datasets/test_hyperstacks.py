import numpy as np
import pytest
import tifffile
from scenes import frames_of, opened_clip

from mdlan_cli import InputError, MdlanWarning

pytestmark = pytest.mark.filterwarnings("error::mdlan_cli.MdlanWarning")
# Time, slice, channel, rows, columns.
STACK = np.random.default_rng(0).integers(0, 4096, (6, 3, 2, 10, 12), np.uint16)


def saved(path, stack, axes, metadata=None, **options):
    tifffile.imwrite(
        path, stack, photometric="minisblack", metadata={"axes": axes} | (metadata or {}), **options
    )
    return path


WRITERS = {
    "ImageJ": lambda path: saved(path, STACK, "TZCYX", imagej=True),
    "ImageJ past 4 GB": lambda path: saved(path, STACK, "TZCYX", imagej=True, truncate=True, byteorder=">"),
    "OME": lambda path: saved(path, STACK, "TZCYX", ome=True, compression="lzw"),
    "OME, time fastest": lambda path: saved(path, STACK.transpose(2, 1, 0, 3, 4), "CZTYX", ome=True),
    "tifffile": lambda path: saved(path, STACK, "TZCYX"),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_plane_is_asked_for_and_then_read(writer, tmp_path):
    path = WRITERS[writer](tmp_path / "a.tif")
    with pytest.raises(InputError, match=r"a\.tif has 3 slices and 2 channels.*--slice N and --channel N"):
        opened_clip(path)
    with pytest.raises(InputError, match=r"has 3 slices\. Choose one with --slice N,"):
        opened_clip(path, channel=1)
    with pytest.raises(InputError, match=r"no channel 2\. Choose from 0 to 1"):
        opened_clip(path, channel=2, slice=0)
    clip = opened_clip(path, selection=slice(1, None, 2), channel=1, slice=2)
    assert np.array_equal(frames_of(clip), STACK[1::2, 2, 1])
    assert clip.positions == [1, 3, 5]


def test_frames_may_pick_one_planes_pages(tmp_path):
    path = WRITERS["ImageJ"](tmp_path / "a.tif")
    assert np.array_equal(frames_of(opened_clip(path, selection=slice(5, None, 6))), STACK[:, 2, 1])
    with pytest.raises(InputError, match="--slice"):
        opened_clip(path, selection=slice(0, None, 2))


@pytest.mark.parametrize("axis", "TZC")
@pytest.mark.parametrize("kind", ["imagej", "ome"])
def test_a_single_axis_is_time_whatever_its_label(axis, kind, tmp_path):
    path = saved(tmp_path / "a.tif", STACK[:, 0, 0], f"{axis}YX", **{kind: True})
    assert np.array_equal(frames_of(opened_clip(path)), STACK[:, 0, 0])


def test_without_time_the_slices_stand_for_it(tmp_path):
    path = saved(tmp_path / "a.tif", STACK[0], "ZCYX", imagej=True)
    assert np.array_equal(frames_of(opened_clip(path, channel=1)), STACK[0, :, 1])


@pytest.mark.parametrize(
    ("kind", "metadata"),
    [("imagej", {"finterval": 0.25}), ("ome", {"TimeIncrement": 250, "TimeIncrementUnit": "ms"})],
)
def test_the_interval_gives_times(kind, metadata, tmp_path):
    path = saved(tmp_path / "a.tif", STACK[:, 0], "TCYX", metadata, **{kind: True})
    assert opened_clip(path, channel=1).times == pytest.approx(np.arange(6) / 4)


def test_a_file_for_each_time(tmp_path):
    files = [saved(tmp_path / f"{time}.tif", STACK[time, 0], "CYX", imagej=True) for time in range(6)]
    assert np.array_equal(frames_of(opened_clip(*files, channel=1)), STACK[:, 0, 1])
    with pytest.warns(MdlanWarning, match="--channel"):
        assert opened_clip(*files).count == 12


def test_several_series_draw_a_warning(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=True) as file:
        for series in (STACK[:, 0, 0], STACK[:, 1, 0]):
            file.write(series, metadata={"axes": "TYX"})
    with pytest.warns(MdlanWarning, match="2 separate series"):
        assert opened_clip(tmp_path / "a.tif").count == 12
    assert np.array_equal(frames_of(opened_clip(tmp_path / "a.tif", selection=slice(6, 12))), STACK[:, 1, 0])


@pytest.mark.parametrize("writer", WRITERS)
def test_a_cut_stack_is_called_so(writer, tmp_path):
    path = WRITERS[writer](tmp_path / "a.tif")
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match=r"Cannot read .*a\.tif"):
        opened_clip(path, channel=0, slice=0)


def test_a_plane_of_what_has_none_is_refused(mdlan, clip):
    run = mdlan("background", clip.folder, "--channel", "0")
    assert (run.code, "Leave --channel out" in run.err) == (2, True)


@pytest.mark.parametrize(
    ("unit", "seconds"),
    {
        "d": 86_400,
        "h": 3600,
        "ks": 1e3,
        "das": 10,
        "s": 1,
        "cs": 0.01,
        "µs": 1e-6,
        "ns": 1e-9,
        "Ms": 1e6,
    }.items(),
)
def test_every_ome_unit_of_time_counts(unit, seconds, tmp_path):
    path = saved(
        tmp_path / "a.tif", STACK[:, 0, 0], "TYX", {"TimeIncrement": 2, "TimeIncrementUnit": unit}, ome=True
    )
    assert opened_clip(path).times[1] == pytest.approx(2 * seconds)


@pytest.mark.parametrize(
    ("unit", "seconds"), {"sec": 2, "Days": 172_800, "\\u00B5s": 2e-6, "frame": None}.items()
)
def test_imagej_units_count_and_an_unknown_one_gives_no_times(unit, seconds, tmp_path):
    path = saved(tmp_path / "a.tif", STACK[:, 0, 0], "TYX", {"finterval": 2, "tunit": unit}, imagej=True)
    assert opened_clip(path).times[1] == pytest.approx(seconds)
