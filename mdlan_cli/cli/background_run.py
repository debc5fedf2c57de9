"""The work of `mdlan background`, apart from its declaration so that `--help` loads none of it."""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

from ..io.clips import Clip, dimensions, read_clip
from ..io.folder import ResultFolder
from ..io.pictures import encode, lossless_suffix
from ..io.truth import Scores, find_truth, read_roi
from ..report.charts import code_length_chart
from ..report.page import Page, Slide
from ..report.record import (
    Report,
    new_report,
    report_json,
    score_entries,
    scores_csv,
    size_entries,
    solver_entries,
)
from ..tasks.background.api import Separation, separate_background
from ..tasks.stacks import resized_mask
from . import outputs
from .console import Console
from .options import Common
from .scoring import count_facts, figure, score_charts, score_facts


def run(
    sources: Sequence[Path], truth_path: Path | None, roi_path: Path | None, common: Common, console: Console
) -> None:
    with console.stage("Reading") as update:
        clip = read_clip(sources, common.frames, common.scale, common.gray, update)
    truth = find_truth(truth_path, clip.stems, clip.size, roi_path) if truth_path else None
    roi = None if not roi_path else truth.roi if truth else read_roi(roi_path, clip.size)
    inputs = [*clip.files, *(truth.files if truth else filter(None, [roi_path]))]
    suffix = lossless_suffix(clip.frames.dtype)
    planned = [f"background{suffix}", *outputs.planned_names(clip.stems, clip.frames.dtype, common.save)]

    with ResultFolder(common.out, inputs, planned) as folder:
        console.warn(*(truth.notes if truth else ()))
        with console.stage("Solving", 1) as update:
            result = separate_background(clip.frames, method=common.method, rank=common.rank, progress=update)
        if roi is not None:
            result.masks[:] &= resized_mask(roi, *result.masks.shape[1:])
        parts = _parts(clip, result)
        folder.write(f"background{suffix}", encode(result.background, suffix))
        strips = outputs.write_frames(folder, parts, common.save, console)
        if "video" in common.save:
            outputs.write_preview(folder, parts, _rate(clip, common), console)
        report = new_report("background", clip.files) | size_entries(len(clip.stems), clip.size, common.scale)
        report |= solver_entries(result)
        scores = truth.score(parts.full_mask) if truth else None
        if scores:
            report |= score_entries(scores.frames)
            folder.write("scores.csv", scores_csv(scores.frames, clip.stems))
        report |= console.closing_entries()
        page = _page(report, clip, result, strips, scores)
        outputs.write_reports(folder, page)

    closing = {"Time": f"{report['seconds']:.1f} s", "Report": str(common.out / outputs.PAGE_NAME)}
    console.finish(report_json(report), page.facts | (count_facts(scores) if scores else {}) | closing)


def _parts(clip: Clip, result: Separation) -> outputs.Parts:
    return outputs.Parts(
        stems=clip.stems,
        size=clip.size,
        white=outputs.white_level(clip.frames),
        original=clip.frames.__getitem__,
        low_rank=result.low_rank_frame,
        sparse=result.sparse_frame,
        mask=result.masks.__getitem__,
    )


def _rate(clip: Clip, common: Common) -> Fraction:
    from ..io.video import DEFAULT_RATE, frame_rate

    return frame_rate(clip.video) / (common.frames.step or 1) if clip.video else DEFAULT_RATE


def _page(
    report: Report, clip: Clip, result: Separation, strips: dict[int, str], scores: Scores | None
) -> Page:
    facts = {
        "Frames": f"{len(clip.stems)} of {dimensions(clip.size)}",
        "Method": result.method,
        "Rank": str(result.rank),
    }
    plots = [code_length_chart(result.code_lengths, result.rank)]
    captions = {}
    if scores:
        facts |= score_facts(scores)
        plots += score_charts(scores)
        captions = {index: f"F-measure {figure(counts.f_measure)}" for index, counts in scores.frames.items()}
    slides = [Slide(clip.stems[index], strip, captions.get(index, "")) for index, strip in strips.items()]
    return Page(report, facts, slides, plots)
