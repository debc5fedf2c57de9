"""The work of `mdlan faces`."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from ..io.faces import Portraits, read_faces
from ..io.folder import ResultFolder
from ..io.frames import Skips
from ..io.pictures import encode
from ..io.pixels import dimensions
from ..report.charts import code_length_chart
from ..report.page import Page, Slide
from ..report.record import Report, new_report, report_json, size_entries, solver_entries
from ..tasks.faces.alignment import warped
from ..tasks.faces.api import Restoration, restore_faces
from ..tasks.faces.paper import psnr, with_salt_and_pepper
from . import outputs
from .console import Console
from .faces_sheet import contact_sheet
from .options import Common

SHEET_NAME = "contact_sheet.png"
PREVIEW_RATE = Fraction(2)


@dataclass(frozen=True)
class Request:
    """The options of this command alone. `size` is (rows, columns)."""

    size: tuple[int, int] | None
    align: bool
    salt_pepper: float | None
    seed: int


def run(sources: Sequence[Path], request: Request, common: Common, console: Console) -> None:
    skips = Skips(common.skip_bad)
    with console.stage("Reading"):
        portraits = read_faces(sources, common.frames, request.size, common.scale, common.gray, skips)
    frames, stems, white = portraits.frames, portraits.stems, outputs.white_level(portraits.frames)
    if request.salt_pepper:
        frames = with_salt_and_pepper(frames, request.salt_pepper, white, request.seed)
    planned = [SHEET_NAME, *outputs.planned_names(stems, frames[0].dtype, common.save)]

    with ResultFolder(common.out, portraits.files, planned) as folder:
        console.warn(*portraits.notes, *skips.notes)
        with console.stage("Restoring", 1) as update:
            result = restore_faces(
                frames, align=request.align, method=common.method, rank=common.rank, progress=update
            )
        layers = [outputs.layers_of(result, index) for index in range(len(stems))]
        parts = outputs.Parts(stems, portraits.size, white, PREVIEW_RATE, layers)
        strips = outputs.write_frames(folder, parts, common.save, console)
        folder.write(SHEET_NAME, encode(contact_sheet(layers, white), ".png"))
        report = new_report("faces", portraits.files) | size_entries(len(stems), portraits.size, common.scale)
        report |= solver_entries(result) | _picture_entries(portraits, result) | {"skipped": skips.names}
        if request.salt_pepper is not None:
            report |= _noise_entries(request, portraits.frames, frames, result, white)
        report |= console.closing_entries()
        page = _page(report, portraits, result, strips)
        outputs.write_reports(folder, page)

    closing = {
        "Time": f"{report['seconds']:.1f} s",
        "Contact sheet": str(common.out / SHEET_NAME),
        "Report": str(common.out / outputs.PAGE_NAME),
    }
    console.finish(report_json(report), page.facts | closing)


def _picture_entries(portraits: Portraits, result: Restoration) -> Report:
    pictures: list[Report] = [
        {"name": stem, "masked": round(float(result.mask(index).mean()), 4)}
        for index, stem in enumerate(portraits.stems)
    ]
    if result.warps is not None:
        bottom, right = np.array(portraits.frames[0].shape[:2]) - 1
        corners = np.array([[0, right, 0, right], [0, 0, bottom, bottom], [1, 1, 1, 1]])
        for entry, warp in zip(pictures, result.warps, strict=True):
            entry["shift"] = round(float(np.hypot(*(warp @ corners - corners[:2])).max()), 2)
    return {"pictures": pictures, "left_out": list(map(str, portraits.left_out))}


def _noise_entries(
    request: Request, clean: list[np.ndarray], noisy: list[np.ndarray], result: Restoration, white: float
) -> Report:
    targets = clean if result.warps is None else map(warped, clean, result.warps)
    before = psnr(zip(noisy, clean, strict=True), white)
    after = psnr(((result.low_rank_frame(index), target) for index, target in enumerate(targets)), white)
    return {
        "salt_pepper": request.salt_pepper,
        "seed": request.seed,
        "psnr": {"before": before and round(before, 3), "after": after and round(after, 3)},
    }


def _page(report: Report, portraits: Portraits, result: Restoration, strips: dict[int, str]) -> Page:
    entries = report["pictures"]
    facts = {
        "Pictures": f"{len(entries)} of {dimensions(portraits.size)}",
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
    return Page(report, facts, slides, plots)
