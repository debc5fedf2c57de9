"""`mdlan hdr` on one bracket: read, solve, write."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np

from ..errors import InputError
from ..io.datasets.brackets import Shots, read_bracket
from ..io.pictures.embedded import xmp_of
from ..io.pictures.encoding import encode
from ..io.pictures.exif import colour_profile, relative_exposures, safe_tags
from ..io.pictures.frames import Skips
from ..io.pictures.photographs import Metadata, write_photograph
from ..io.pictures.pixels import dimensions
from ..io.pictures.profiles import is_linear_profile, srgb_profile, with_srgb_curve
from ..io.pictures.radiance import write_radiance
from ..io.pictures.spheres import sphere_xmp
from ..io.results.folder import Folder
from ..report.charts import code_length_chart, response_chart
from ..report.page import Page, Slide, data_address, for_display
from ..report.record import Report, new_report, size_entries, solver_entries
from ..tasks.hdr.api import Merge, convert_colours, merge_bracket
from ..tasks.hdr.shoots import Exposures, Sample, Series
from ..tasks.hdr.tone import is_linear
from . import outputs
from .monitor import Monitor
from .settings import Common

PHOTOGRAPH_NAME = "tonemapped.jpg"
COVER_PIXELS = 1_500_000
UNKNOWN_EXPOSURES = (
    "Not all exposures are known, so the brackets are matched as if their middle frames had the same. "
    "If they did, give --times or --ev to say so."
)


@dataclass(frozen=True)
class Request:
    """The options of this command alone. `ev` is already in multiples, as `times` is."""

    times: list[float] | None
    ev: list[float] | None
    response: str
    reference: str | None
    align: bool
    radiance_format: str
    brightness: float
    strength: float
    photo: str | None
    split: bool
    match: bool

    @property
    def exposures(self) -> list[float] | None:
        return self.times or self.ev

    @property
    def option(self) -> str:
        """The one that gave the exposures."""
        return "--times" if self.times else "--ev"

    @property
    def files(self) -> dict[str, str]:
        """The main results, by what the summary calls them."""
        deep = {"16 bits": f"tonemapped.{self.photo}"} if self.photo else {}
        return {"Radiance": f"radiance.{self.radiance_format}", "Photograph": PHOTOGRAPH_NAME, **deep}


def read(sources: Sequence[Path], common: Common, monitor: Monitor) -> Shots:
    with monitor.stage("Reading"):
        return read_bracket(sources, common.frames, common.scale, common.gray, Skips(common.skip_bad))


def merged(shots: Shots, request: Request, common: Common, monitor: Monitor, series: Series | None) -> Merge:
    profile = colour_profile(shots.files[0])
    linear = request.response == "auto" and (shots.raw or (profile and is_linear_profile(profile)))
    channels = np.atleast_3d(shots.frames[0]).shape[2]
    with monitor.stage("Merging", 1) as update:
        result = merge_bracket(
            shots.frames,
            times=_times(request, shots),
            exif=relative_exposures(shots.settings),
            response=series.response(channels) if series else "linear" if linear else request.response,
            reference=_position(request.reference, shots),
            align=request.align,
            method=common.method,
            rank=common.rank,
            progress=update,
        )
    if series:
        sample = Sample.of(result, exposures_of(shots, request))
        if series.unit is not None and sample.stated_level is None:
            monitor.warn(UNKNOWN_EXPOSURES)
        result = series.joined(result, sample)
    if shots.to_srgb is not None:
        convert_colours(result, shots.to_srgb)
    return result


def exposures_of(shots: Shots, request: Request) -> Exposures:
    return _times(request, shots) or relative_exposures(shots.settings)


def write(
    folder: Folder, shots: Shots, request: Request, common: Common, monitor: Monitor, series: Series | None
) -> Page:
    """Merge the bracket, write all its files, and return its page. This empties `shots.frames`."""
    monitor.warn(*shots.notes)
    result = merged(shots, request, common, monitor, series)
    layers = (outputs.layers_of(result, index) for index in range(len(shots.stems)))
    parts = outputs.Parts(shots.stems, shots.size, outputs.white_level(shots.frames), Fraction(1), layers)
    # The result holds the aligned frames, so these would only double the memory.
    shots.frames.clear()
    with monitor.stage("Toning"):
        write_radiance(folder.path(request.files["Radiance"]), result.radiance)
        cover = _write_photographs(folder, result, _metadata(shots, result, common.scale), request)
    strips = outputs.write_frames(folder, parts, common.save, monitor)
    report = new_report("hdr", shots.files) | size_entries(len(shots.stems), shots.size, common.scale)
    report |= solver_entries(result) | _merge_entries(shots, request, result) | {"matched": bool(series)}
    report |= {"skipped": shots.skipped_names} | monitor.closing_entries()
    page = _page(report, shots, result, cover, strips)
    outputs.write_reports(folder, page)
    return page


def _write_photographs(folder: Folder, result: Merge, metadata: Metadata, request: Request) -> str:
    """Returns a small copy for the page."""
    bits = 16 if request.photo else 8
    photograph = result.tonemapped(brightness=request.brightness, strength=request.strength, bits=bits)
    if request.photo:
        write_photograph(folder.path(request.files["16 bits"]), photograph, metadata)
        photograph = cv2.convertScaleAbs(photograph, alpha=1 / 257)
    write_photograph(folder.path(PHOTOGRAPH_NAME), photograph, metadata)
    return data_address(encode(for_display(photograph, 255, COVER_PIXELS), ".jpg", 88))


def _metadata(shots: Shots, result: Merge, scale: float) -> Metadata:
    """The reference's. Its profile holds as it is, unless linear frames were given a curve."""
    path, space = shots.files[result.reference], b"RGB " if result.radiance.ndim == 3 else b"GRAY"
    profile = srgb_profile() if shots.raw else colour_profile(path)
    if profile and not shots.raw and is_linear(result.response):
        profile = with_srgb_curve(profile)
    fitting = profile if profile and profile[16:20] == space else b""
    return Metadata(safe_tags(path), fitting, sphere_xmp(xmp_of(path), scale))


def _times(request: Request, shots: Shots) -> list[float] | None:
    if not request.exposures:
        return None
    if len(request.exposures) != (count := len(shots.frames) + len(shots.skipped)):
        raise InputError(
            f"{request.option} gives {len(request.exposures)} exposures for {count} pictures. "
            "Give one for each, in their order."
        )
    return [time for place, time in enumerate(request.exposures) if place not in shots.skipped]


def is_named(path: Path, reference: str) -> bool:
    return reference in (path.stem, path.name) or Path(reference) == path


def _position(reference: str | None, shots: Shots) -> int | None:
    if reference is None:
        return None
    if reference.strip().isdecimal() and int(reference) < len(shots.stems):
        return int(reference)
    for index, (path, stem) in enumerate(zip(shots.files, shots.stems, strict=True)):
        if reference == stem or is_named(path, reference):
            return index
    raise InputError(
        f"--reference {reference} is no frame. "
        f"Give a position from 0 to {len(shots.stems) - 1}, or a file's name."
    )


def _merge_entries(shots: Shots, request: Request, result: Merge) -> Report:
    exposures = [
        {
            "name": stem,
            "stops": round(stops, 3) + 0.0,
            "source": request.option.removeprefix("--") if source == "given" else source,
            "shift": round(shift, 2),
            "exif": asdict(settings),
        }
        for stem, stops, source, shift, settings in zip(
            shots.stems, result.stops, result.sources, result.shifts, shots.settings, strict=True
        )
    ]
    return {
        "reference": result.reference,
        "exposures": exposures,
        "black_level": np.round(result.black_level, 5).tolist(),
        "brightness": request.brightness,
        "strength": request.strength,
    }


def _page(report: Report, shots: Shots, result: Merge, cover: str, strips: dict[int, str]) -> Page:
    table = [["Frame", "Name", "Stops", "From", "EXIF", "Moved"]]
    for index, entry in enumerate(report["exposures"]):
        source = {"exif": "EXIF", "pixels": "pixels"}.get(entry["source"], f"--{entry['source']}")
        cells = (
            index,
            entry["name"],
            f"{entry['stops']:+.2f}",
            source,
            str(shots.settings[index]) or "none",
            f"{entry['shift']:.1f} px",
        )
        table.append(list(map(str, cells)))
    unit = "the usual middle frame" if report["matched"] else shots.stems[result.reference]
    facts = {
        "Frames": f"{len(shots.stems)} of {dimensions(shots.size)}",
        "Method": result.method,
        "Rank": str(result.rank),
        "Scale": f"1.0 is white in {unit}",
    }
    plots = [response_chart(result.response.mean(axis=1).tolist(), float(np.mean(result.black_level)))]
    if result.code_lengths:
        plots.append(code_length_chart(result.code_lengths, result.rank))
    slides = [
        Slide(shots.stems[index], strip, f"{result.stops[index]:+.2f} stops")
        for index, strip in strips.items()
    ]
    return Page(report, facts, slides, plots, cover, table)
