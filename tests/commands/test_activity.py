import csv
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scenes import read_clip, save_all, texture
from videos import encoded

from mdlan_cli.cli.background import background
from mdlan_cli.commands import disk
from mdlan_cli.report.objects import COLOURS

OUT = Path("mdlan-out/background")
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def visits():
    """A small square crosses in frames 10 to 24, and a large one in 70 to 84: (frames, masks)."""
    masks = np.zeros((120, 64, 96), bool)
    for first, side in ((10, 10), (70, 16)):
        for step in range(15):
            masks[first + step, 20 : 20 + side, 10 + 4 * step : 10 + 4 * step + side] = True
    scene = 70 + 110 * texture(64, 96) + np.random.default_rng(0).normal(0, 1.5, (120, 64, 96, 3))
    return np.where(masks[..., None], (235, 30, 30), scene).astype(np.uint8), masks


def rows_of(name):
    return list(csv.DictReader((OUT / name).read_text(encoding="utf-8").splitlines()))


def test_objects_and_events_run_across_the_files_of_a_recording(mdlan):
    frames, masks = visits()
    files = [
        encoded(Path(name), frames=part) for name, part in (("=a.mkv", frames[:75]), ("b.mkv", frames[75:]))
    ]
    report = json.loads(mdlan("background", *files, "--frames", "5:", "--save", "video", "--json").out)
    assert (report["events"], report["tracks"]) == (2, 2)
    assert [list(event.values()) for event in rows_of("events.csv")] == [
        ["10", "24", "0.4", "1", "1", "'=a.mkv", "'=a.mkv"],
        ["70", "84", "2.8", "3.4", "1", "'=a.mkv", "b.mkv"],
    ]
    rows = rows_of("objects.csv")
    assert [int(row["frame"]) for row in rows] == np.flatnonzero(masks.any(axis=(1, 2))).tolist()
    for row in rows:
        y, x = np.nonzero(masks[int(row["frame"])])
        assert (float(row["x"]), float(row["y"])) == pytest.approx((x.mean(), y.mean()), abs=1.5)
        assert (float(row["body_x"]), float(row["body_y"])) == pytest.approx((x.mean(), y.mean()), abs=1.5)
        assert float(row["seconds"]) == pytest.approx(int(row["frame"]) / 25)
    tracks = np.array([list(track.values()) for track in rows_of("tracks.csv")], float)
    areas = np.median(np.reshape([int(row["area"]) for row in rows], (2, 15)), axis=1)
    assert tracks == pytest.approx(
        np.column_stack([[(1, 10, 24, 15, 56), (2, 70, 84, 15, 56)], areas]), rel=0.01
    )
    assert sorted(path.name for path in OUT.glob("*.mp4")) == ["preview.mp4"]
    # The second track's box, which is light blue, is on the first panel only while its object is there.
    blue = np.abs(read_clip(OUT / "preview.mp4")[:, :, :96].astype(int) - COLOURS[1]).sum(axis=3) < 170
    assert blue[72].sum() > blue[50].sum() + 10


def test_pictures_give_no_times_and_scale_gives_the_inputs_pixels(mdlan):
    mdlan("background", save_all(Path("in"), visits()[0][60:90]), "--scale", 0.5, "--save", "")
    row = rows_of("objects.csv")[0]
    assert (row["frame"], row["seconds"], Path(row["file"]).name) == ("10", "", "in010.png")
    assert [float(row[key]) for key in ("x", "y", "width")] == pytest.approx([17.5, 27.5, 16], abs=3)
    assert [(event["start"], event["end"]) for event in rows_of("events.csv")] == [("", "")]


def test_a_still_clip_has_empty_tables_and_batch_shows_which_had_events(mdlan):
    frames, _ = visits()
    save_all(Path("day/busy"), frames[:30])
    save_all(Path("day/still"), frames[30:50])
    run = mdlan("batch", "day", "--save", "")
    table = list(csv.DictReader(Path("mdlan-out/batch/table.csv").read_text().splitlines()))
    assert [(row["name"], row["events"]) for row in table[:2]] == [("busy", "1"), ("still", "0")]
    assert re.search(r"With events +1", run.out)
    assert Path("mdlan-out/batch/still/events.csv").read_text().count("\n") == 1


def test_batch_passes_the_options_on_and_cuts_the_events(mdlan):
    Path("day").mkdir()
    encoded(Path("day/a.mp4"), frames=visits()[0])
    mdlan("batch", "day", "--max-pause", "2,5 s", "--min-event", "1s", "--save", "events")
    names = {path.name for path in Path("mdlan-out/batch/a").rglob("*")}
    assert ({"0001.mp4", "tracks.csv"} <= names, "0002.mp4" in names) == (True, False)


def test_a_count_that_the_clip_does_not_show_draws_a_warning_and_an_empty_track(mdlan):
    run = mdlan("background", save_all(Path("in"), visits()[0][:40]), "--count", 2, "--save", "", "--json")
    assert (json.loads(run.out)["tracks"], "shows only 1" in " ".join(run.err.split())) == (2, True)
    assert list(rows_of("tracks.csv")[1].values()) == ["2", "", "", "0", "0", ""]


def test_what_min_area_drops_draws_no_warning(mdlan):
    run = mdlan("background", save_all(Path("in"), visits()[0][:40]), "--min-area", 200, "--save", "")
    assert (run.err, rows_of("objects.csv")) == ("", [])


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        (".5", 0.5),
        ("0,250", 0.25),
        ("2 Seconds", 2),
        ("500ms", 0.5),
        ("1:30", 90),
        ("1m30s", 90),
        ("2 hrs", 7200),
    ],
)
def test_lengths_of_time_are_read_as_people_type_them(text, seconds):
    assert background.make_context("", ["in", "--max-pause", text]).params["max_pause"] == seconds


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--count", "0"], "whole number from 1"),
        (["--min-event", "-1"], "not a length of time"),
        (["--max-pause", "soon"], "not a length of time"),
        (["--max-pause", "1,000"], "two ways"),
        (["--count", "2.5"], "not a whole number"),
        (["--plain", "--count", "2"], "--count does not apply"),
        (["--plain", "--save", "events"], "--save events does not apply"),
    ],
)
def test_bad_options_are_refused_before_any_reading(mdlan, options, said):
    run = mdlan("background", "missing.mp4", *options)
    assert (run.code, said in " ".join(run.err.split())) == (2, True)


PROBE = """<script>
const shown = () => Number(document.querySelector(".slide:not([hidden])").dataset.frame);
const seen = { opening: shown() };
document.querySelector(".event").click();
seen.clicked = shown();
seen.follows = after.src === document.querySelector(".slide:not([hidden]) img").src;
divider.value = 20;
divider.dispatchEvent(new Event("input"));
seen.clip = getComputedStyle(document.querySelector(".after")).clipPath;
seen.panels = document.querySelector(".labels").children.length;
document.title = JSON.stringify(seen);
</script>"""


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_the_page_in_a_browser(mdlan, tmp_path):
    frames, masks = visits()
    mdlan("background", save_all(Path("in"), frames), "--truth", save_all(Path("gt"), masks), "--save", "")
    (page := tmp_path / "probed.html").write_bytes((OUT / "report.html").read_bytes() + PROBE.encode())
    flags = ["--headless", "--disable-gpu", "--no-first-run", f"--user-data-dir={tmp_path / 'browser'}"]
    flags += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    run = subprocess.run([BROWSER, *flags, "--dump-dom", page.as_uri()], capture_output=True, timeout=120)
    seen = json.loads(re.search(rb"<title>(.*?)</title>", run.stdout)[1])
    assert (70 <= seen["opening"] <= 84, 10 <= seen["clicked"] <= 24) == (True, True)
    assert (seen["follows"], "20%" in seen["clip"], seen["panels"]) == (True, True, 5)


def test_the_disk_is_judged_before_the_work(mdlan, monkeypatch):
    folder = save_all(Path("in"), visits()[0])
    assert mdlan("background", folder).err == ""
    taken = sum(path.stat().st_blocks * 512 for path in OUT.rglob("*.png"))

    def with_free(share, *options):
        monkeypatch.setattr(
            disk.shutil, "disk_usage", lambda _: SimpleNamespace(total=1e12, free=share * taken)
        )
        return mdlan("background", folder, "--out", "again", *options)

    refused = with_free(0.15)
    assert (refused.code, "--save masks" in refused.err, Path("again").exists()) == (2, True, False)
    assert with_free(0.15, "--save", "masks").code == 0
    assert (with_free(0.6).code, with_free(1.5).err) == (0, "")
    monkeypatch.setattr(disk, "LARGE", taken / 2)
    assert "--save masks" in with_free(100).err
