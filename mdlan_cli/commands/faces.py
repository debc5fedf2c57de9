"""`mdlan faces`: read, solve, write."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from ..io.datasets.face_sets import FaceFiles, read_faces
from ..io.pictures.encoding import encode
from ..io.pictures.frames import Skips
from ..io.pictures.pixels import dimensions
from ..io.results.folder import ResultFolder
from ..parallel import each
from ..report.charts import code_length_chart
from ..report.contact_sheet import contact_sheet
from ..report.page import Page, Slide
from ..report.record import Report, new_report, size_entries, solver_entries
from ..tasks.faces.alignment import moved
from ..tasks.faces.api import Restoration, restoration_of
from ..tasks.faces.paper import psnr, with_salt_and_pepper
from ..tasks.registration.warps import largest_shift
from ..tasks.stacks import checked_pictures
from . import outputs
from .monitor import Monitor, Summary
from .settings import Common

SHEET_NAME = "contact_sheet.png"
PREVIEW_RATE = Fraction(2)


@dataclass(frozen=True)
class Request:
    """The options of this command alone. `size` is (rows, columns)."""

    size: tuple[int, int] | None
    align: bool
    salt_pepper: float | None
    seed: int


def run(sources: Sequence[Path], request: Request, common: Common, monitor: Monitor) -> Summary:
    skips = Skips(common.skip_bad)
    with monitor.stage("Reading"):
        files = read_faces(sources, common.frames, request.size, common.scale, common.gray, skips)
    frames, stems, white = files.frames, files.stems, outputs.white_level(files.frames)
    if request.salt_pepper:
        frames = with_salt_and_pepper(frames, request.salt_pepper, white, request.seed)
    planned = [SHEET_NAME, *outputs.planned_names(stems, frames[0].dtype, common.save)]

    with ResultFolder(common.out, files.paths, planned) as folder:
        monitor.warn(*files.notes, *skips.notes)
        with monitor.stage("Restoring", 1) as update:
            pictures = checked_pictures(frames)
            result = restoration_of(pictures, files.names, request.align, common.method, common.rank, update)
            restored = each(result.restored_frame, range(len(stems)))
        layers = [
            replace(outputs.layers_of(result, index), restored=one) for index, one in enumerate(restored)
        ]
        parts = outputs.Parts(stems, files.size, white, PREVIEW_RATE, layers)
        strips = outputs.write_frames(folder, parts, common.save, monitor)
        folder.write(SHEET_NAME, encode(contact_sheet(layers, white), ".png"))
        report = new_report("faces", files.paths) | size_entries(len(stems), files.size, common.scale)
        report |= solver_entries(result) | _picture_entries(files, result) | {"skipped": skips.names}
        if request.salt_pepper is not None:
            report |= _noise_entries(request, files.frames, frames, result, white)
        report |= monitor.closing_entries()
        page = _page(report, files, result, strips)
        outputs.write_reports(folder, page)

    closing = {
        "Time": f"{report['seconds']:.1f} s",
        "Contact sheet": str(common.out / SHEET_NAME),
        "Report": str(common.out / outputs.PAGE_NAME),
    }
    return Summary(report, page.facts | closing)


def _picture_entries(files: FaceFiles, result: Restoration) -> Report:
    pictures: list[Report] = [
        {"name": stem, "masked": round(float(result.mask(index).mean()), 4)}
        for index, stem in enumerate(files.stems)
    ]
    if result.warps is not None:
        for entry, warp in zip(pictures, result.warps, strict=True):
            entry["shift"] = round(largest_shift(np.vstack([warp, (0, 0, 1)]), files.frames[0].shape), 2)
    return {"pictures": pictures, "left_out": list(map(str, files.left_out))}


def _noise_entries(
    request: Request, clean: list[np.ndarray], noisy: list[np.ndarray], result: Restoration, white: float
) -> Report:
    targets = clean if result.warps is None else map(moved, clean, result.warps)
    before = psnr(zip(noisy, clean, strict=True), white)
    after = psnr(((result.low_rank_frame(index), target) for index, target in enumerate(targets)), white)
    return {
        "salt_pepper": request.salt_pepper,
        "seed": request.seed,
        "psnr": {"before": before and round(before, 3), "after": after and round(after, 3)},
    }


def _page(report: Report, files: FaceFiles, result: Restoration, strips: dict[int, str]) -> Page:
    entries = report["pictures"]
    facts = {
        "Pictures": f"{len(entries)} of {dimensions(files.size)}",
        "Method": result.method,
        "Rank": str(result.rank),
        "Masked": f"{np.mean([entry['masked'] for entry in entries]):.1%}",
    }
    if result.warps is not None:
        facts["Moved"] = f"up to {max(entry['shift'] for entry in entries):.1f} px"
    for when, decibels in report.get("psnr", {}).items():
        facts[f"PSNR {when}"] = "identical" if decibels is None else f"{decibels:.1f} dB"
    slides = [
        Slide(entries[index]["name"], strip, f"{entries[index]['masked']:.1%} masked")
        for index, strip in strips.items()
    ]
    plots = [code_length_chart(result.code_lengths, result.rank)] if result.code_lengths else []
    return Page(report, facts, slides, plots, has_restored=True)
