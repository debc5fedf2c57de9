"""The work of `mdlan background`, apart from its declaration so that `--help` loads none of it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from pathlib import Path

import cv2
import numpy as np

from ..io.clips import Clip, open_clip
from ..io.folder import ResultFolder
from ..io.frames import Skips
from ..io.listing import expand
from ..io.models import check_fits, check_model_target, read_model, write_model
from ..io.pictures import encode, lossless_suffix
from ..io.pixels import dimensions
from ..io.truth import Scores, Truth, find_truth, read_labels, read_roi, without_truth
from ..parallel import serial_blas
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
from ..tasks.background.api import check_settings, sparse_part
from ..tasks.background.model import Fit, Model
from ..tasks.background.spans import Blend, blends, learn_whole, span_count
from ..tasks.background.splitting import Split, empty_scene, split_frames
from ..tasks.metrics import Counts, count
from ..tasks.stacks import in_type, resized_mask
from . import outputs
from .allocator import reuse_freed_memory
from .background import Request
from .console import Console
from .options import Common
from .scoring import count_facts, figure, score_charts, score_facts


def run(sources: Sequence[Path], request: Request, common: Common, console: Console) -> None:
    # The frames are spread over threads, so OpenCV's own would only compete with them.
    cv2.setNumThreads(1)
    reuse_freed_memory()
    files, skips = without_truth(expand(sources), request.truth, request.roi), Skips(common.skip_bad)
    model = read_model(request.model) if request.model else None
    if request.save_model:
        check_model_target(request.save_model)
    with console.stage("Reading") as update:
        clip = open_clip(files, common.frames, common.scale, common.gray, skips, update, 1 if model else 2)
    if model and request.model:
        check_fits(model, clip, request.model)
    check_settings(clip, common.method, common.rank)
    truth = find_truth(request.truth, clip.stems, clip.size, request.roi) if request.truth else None
    roi = None if not request.roi else truth.roi if truth else read_roi(request.roi, clip.size)
    inputs = [*clip.files, *(truth.files if truth else ()), *filter(None, [request.roi, request.model])]
    suffix = lossless_suffix(clip.dtype)
    planned = [f"background{suffix}", *outputs.planned_names(clip.stems, clip.dtype, common.save)]

    with ResultFolder(common.out, inputs, planned) as folder, serial_blas():
        console.warn(*skips.notes, *(truth.notes if truth else ()))
        spans = 1 if model else span_count(clip.count)
        if not model and (spans == 1 or request.save_model):
            with console.stage("Learning"):
                model = learn_whole(clip, common.method, common.rank)
        due = (
            repeat(Blend(model), clip.count)
            if model and spans == 1
            else blends(clip, common.method, common.rank)
        )
        tally = _Tally(clip, truth, None if roi is None else resized_mask(roi, *clip.shape[:2]))
        layers = tally.layers(split_frames(clip, due, request.keep_shadows))
        parts = outputs.Parts(clip.stems, clip.size, clip.white or 1, clip.rate, layers)
        strips = outputs.write_frames(folder, parts, common.save, console)
        folder.write(f"background{suffix}", encode(empty_scene(tally.middle), suffix))

        report = new_report("background", clip.files) | size_entries(clip.count, clip.size, common.scale)
        report |= solver_entries(tally.middle.fit) | tally.entries(request) | {"skipped": skips.names}
        scores = Scores(tally.counts) if truth else None
        if scores:
            report |= score_entries(scores.frames)
            folder.write("scores.csv", scores_csv(scores.frames, clip.stems))
        report |= console.closing_entries()
        page = _page(report, clip, tally.middle.fit, strips, scores)
        outputs.write_reports(folder, page)
        if model and request.save_model:
            write_model(request.save_model, model)

    closing = {"Time": f"{report['seconds']:.1f} s", "Report": str(common.out / outputs.PAGE_NAME)}
    saved = {"Model": str(request.save_model)} if request.save_model else {}
    console.finish(
        report_json(report), page.facts | (count_facts(scores) if scores else {}) | closing | saved
    )


@dataclass
class _Tally:
    """Hands the frames on to be written, and keeps what the report needs of them."""

    clip: Clip
    truth: Truth | None
    roi: np.ndarray | None
    counts: dict[int, Counts] = field(default_factory=dict)
    fits: dict[int, Fit] = field(default_factory=dict)
    middle: Model = field(init=False)

    def layers(self, splits: Iterable[Split]) -> Iterator[outputs.Layers]:
        fit = None
        for index, split in enumerate(splits):
            if split.blend.model.fit is not fit:
                self.fits[index] = fit = split.blend.model.fit
            if index == self.clip.count // 2:
                self.middle = split.blend.model
            mask = split.mask if self.roi is None else split.mask & self.roi
            if self.truth and index in self.truth.labels:
                labels = read_labels(self.truth.labels[index])
                self.counts[index] = count(outputs.full_mask(mask, self.clip.size), labels, self.truth.roi)
            yield _layers(split, mask)

    def entries(self, request: Request) -> Report:
        return {
            "converged": all(fit.converged for fit in self.fits.values()),
            "spans": [{"start": start, "rank": fit.rank} for start, fit in self.fits.items()],
            "keep_shadows": request.keep_shadows,
            "model": request.model and str(request.model),
        }


def _layers(split: Split, mask: np.ndarray) -> outputs.Layers:
    return outputs.Layers(
        original=split.frame,
        mask=mask,
        low_rank=lambda: in_type(split.background(), split.frame.dtype),
        sparse=lambda: sparse_part(split.frame, split.background(), mask),
    )


def _page(report: Report, clip: Clip, fit: Fit, strips: dict[int, str], scores: Scores | None) -> Page:
    ranks = sorted({span["rank"] for span in report["spans"]})
    facts = {
        "Frames": f"{clip.count} of {dimensions(clip.size)}",
        "Method": fit.method,
        "Rank": str(ranks[0]) if len(ranks) == 1 else f"{ranks[0]} to {ranks[-1]}",
    }
    plots = [code_length_chart(fit.code_lengths, fit.rank)] if fit.rank in fit.code_lengths else []
    captions = {}
    if scores:
        facts |= score_facts(scores)
        plots += score_charts(scores)
        captions = {index: f"F-measure {figure(counts.f_measure)}" for index, counts in scores.frames.items()}
    slides = [Slide(clip.stems[index], strip, captions.get(index, "")) for index, strip in strips.items()]
    return Page(report, facts, slides, plots)
