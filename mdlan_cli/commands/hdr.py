"""`mdlan hdr`: read, solve, write."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..io.datasets.brackets import Shots, read_bracket
from ..io.pictures.encoding import encode
from ..io.pictures.exif import relative_exposures
from ..io.pictures.frames import Skips
from ..io.pictures.pixels import dimensions
from ..io.pictures.radiance import write_photograph, write_radiance
from ..io.results.folder import ResultFolder
from ..report.charts import code_length_chart, response_chart
from ..report.page import Page, Slide, data_address, for_display
from ..report.record import Report, new_report, size_entries, solver_entries
from ..tasks.hdr.api import Merge, merge_bracket
from . import outputs
from .monitor import Monitor, Summary
from .settings import Common

PHOTOGRAPH_NAME = "tonemapped.jpg"
COVER_PIXELS = 1_500_000


@dataclass(frozen=True)
class Request:
    """The options of this command alone. `option` names the one that gave `exposures`."""

    exposures: list[float] | None
    option: str
    response: str
    reference: str | None
    align: bool
    format: str


def run(sources: Sequence[Path], request: Request, common: Common, monitor: Monitor) -> Summary:
    skips = Skips(common.skip_bad)
    with monitor.stage("Reading"):
        shots = read_bracket(sources, common.frames, common.scale, common.gray, skips)
    times = _times(request, shots)
    reference, radiance_name = _position(request.reference, shots), f"radiance.{request.format}"
    planned = [
        radiance_name,
        PHOTOGRAPH_NAME,
        *outputs.planned_names(shots.stems, shots.frames[0].dtype, common.save),
    ]

    with ResultFolder(common.out, shots.files, planned) as folder:
        monitor.warn(*shots.notes, *skips.notes)
        with monitor.stage("Merging", 1) as update:
            result = merge_bracket(
                shots.frames,
                times=times,
                exif=relative_exposures(shots.settings),
                response="linear" if shots.raw and request.response == "auto" else request.response,
                reference=reference,
                align=request.align,
                method=common.method,
                rank=common.rank,
                progress=update,
            )
        layers = (outputs.layers_of(result, index) for index in range(len(shots.stems)))
        parts = outputs.Parts(shots.stems, shots.size, outputs.white_level(shots.frames), Fraction(1), layers)
        # The result holds the aligned frames, so these would only double the memory.
        shots.frames.clear()
        with monitor.stage("Toning"):
            write_radiance(folder.path(radiance_name), result.radiance)
            photograph = result.tonemapped()
            write_photograph(
                folder.path(PHOTOGRAPH_NAME), photograph, shots.files[result.reference], not shots.raw
            )
        strips = outputs.write_frames(folder, parts, common.save, monitor)
        report = new_report("hdr", shots.files) | size_entries(len(shots.stems), shots.size, common.scale)
        report |= solver_entries(result) | _merge_entries(shots, request, result)
        report |= {"skipped": skips.names} | monitor.closing_entries()
        page = _page(report, shots, result, photograph, strips)
        outputs.write_reports(folder, page)

    files = {"Radiance": radiance_name, "Photograph": PHOTOGRAPH_NAME, "Report": outputs.PAGE_NAME}
    closing = {"Time": f"{report['seconds']:.1f} s"} | {
        label: str(common.out / name) for label, name in files.items()
    }
    return Summary(report, page.facts | closing, page.table)


def _times(request: Request, shots: Shots) -> list[float] | None:
    if not request.exposures:
        return None
    if len(request.exposures) != (count := len(shots.frames) + len(shots.skipped)):
        raise InputError(
            f"{request.option} gives {len(request.exposures)} exposures for {count} pictures. "
            "Give one for each, in their order."
        )
    return [time for place, time in enumerate(request.exposures) if place not in shots.skipped]


def _position(reference: str | None, shots: Shots) -> int | None:
    if reference is None:
        return None
    if reference.strip().isdecimal() and int(reference) < len(shots.stems):
        return int(reference)
    for index, (path, stem) in enumerate(zip(shots.files, shots.stems, strict=True)):
        if reference in (stem, path.name) or Path(reference) == path:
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
    }


def _page(
    report: Report, shots: Shots, result: Merge, photograph: np.ndarray, strips: dict[int, str]
) -> Page:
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
    facts = {
        "Frames": f"{len(shots.stems)} of {dimensions(shots.size)}",
        "Method": result.method,
        "Rank": str(result.rank),
        "Scale": f"1.0 is white in {shots.stems[result.reference]}",
    }
    plots = [response_chart(result.response.mean(axis=1).tolist(), float(np.mean(result.black_level)))]
    if result.code_lengths:
        plots.append(code_length_chart(result.code_lengths, result.rank))
    slides = [
        Slide(shots.stems[index], strip, f"{result.stops[index]:+.2f} stops")
        for index, strip in strips.items()
    ]
    cover = data_address(encode(for_display(photograph, 255, COVER_PIXELS), ".jpg", 88))
    return Page(report, facts, slides, plots, cover, table)
