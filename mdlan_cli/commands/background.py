"""`mdlan background`: read, solve, write."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from ..allocator import reuse_freed_memory
from ..imaging import resized_mask
from ..io.datasets.clips import Clip, open_clip
from ..io.datasets.hyperstacks import Plane
from ..io.datasets.listing import expand
from ..io.datasets.shelf import Shelf
from ..io.datasets.truth import Truth, find_truth, read_labels, read_roi, without_truth
from ..io.pictures.encoding import encode, lossless_suffix
from ..io.pictures.frames import Skips
from ..io.pictures.pixels import dimensions
from ..io.pictures.transparency import transparent_in, uncovered_notes
from ..io.results.folder import ResultFolder
from ..report.charts import code_length_chart
from ..report.layers import Layers
from ..report.page import Page, Slide
from ..report.record import Report, new_report, score_entries, scores_csv, size_entries, solver_entries
from ..report.scores import count_facts, figure, score_charts, score_facts
from ..tasks.background.camera import MOVING
from ..tasks.background.masks import Split, workers_for
from ..tasks.background.model import Solution
from ..tasks.background.pipeline import Separator
from ..tasks.background.sampling import PHOTOGRAPHS, FirstPass
from ..tasks.background.settings import Settings
from ..tasks.metrics import Counts, Scores, count
from ..tasks.tracking import Settings as TrackSettings
from . import activity, outputs
from .disk import check_room
from .monitor import Monitor, Summary
from .settings import Common


@dataclass(frozen=True)
class Request:
    """The options of this command alone."""

    truth: Path | None
    roi: Path | None
    keep_shadows: bool
    min_area: float | None
    sensitivity: float
    count: int | None
    min_event: float
    max_pause: float
    model: Path | None
    save_model: Path | None
    channel: int | None
    slice: int | None


def run(sources: Sequence[Path], request: Request, common: Common, monitor: Monitor) -> Summary:
    # The frames are spread over threads, so OpenCV's own would only compete with them.
    cv2.setNumThreads(1)
    reuse_freed_memory()
    tracking = TrackSettings(request.count, request.min_event, request.max_pause)
    files, skips = without_truth(expand(sources), request.truth, request.roi), Skips(common.skip_bad)
    if request.model or request.save_model:
        from ..io.results.models import check_fits, check_model_target, read_model, write_model
    model = read_model(request.model) if request.model else None
    if request.save_model:
        check_model_target(request.save_model, "--save-model")
    min_area = request.min_area and request.min_area * common.scale**2
    settings = Settings(common.method, common.rank, request.keep_shadows, min_area, request.sensitivity)
    first_pass = None if model else FirstPass(Shelf().put)
    with monitor.stage("Reading") as update:
        least, plane = 1 if model or request.save_model else 2, Plane(request.channel, request.slice)
        clip = open_clip(
            files, common.frames, common.scale, common.gray, skips, update, least, plane, first_pass
        )
    if model and request.model:
        check_fits(model, clip, request.model)
    missing = _transparent(clip)
    separator = Separator(clip, settings, model, first_pass, bool(request.save_model), missing)
    truth = find_truth(request.truth, clip.stems, clip.size, request.roi) if request.truth else None
    roi = None if not request.roi else truth.roi if truth else read_roi(request.roi, clip.size)
    inputs = [*clip.files, *(truth.files if truth else ()), *filter(None, [request.roi, request.model])]
    suffix = lossless_suffix(clip.dtype)
    planned = [
        f"background{suffix}",
        *[f"panorama{suffix}"] * (separator.camera == MOVING),
        *activity.NAMES,
        *outputs.planned_names(clip.stems, clip.dtype, common.save),
    ]

    with ResultFolder(common.out, inputs, planned) as folder, workers_for(clip, settings) as workers:
        monitor.warn(
            *skips.notes, *(truth.notes if truth else ()), *check_room(common.out, clip, common.save)
        )
        monitor.warn(*uncovered_notes([missing.get(index) for index in range(clip.count)]))
        with monitor.stage("Learning"):
            separator.prepare()
        counts: dict[int, Counts] = {}
        moved = activity.Activity(clip, truth, separator, tracking)
        splits = separator.splits(workers, outputs.needs_pictures(common.save))
        layers = moved.watch(_layers(splits, clip, roi, truth, counts), folder)
        parts = outputs.Parts(
            clip.stems, clip.size, clip.white or 1, clip.rate, layers, clip.times, clip.aspect, is_draft=True
        )
        strips = outputs.write_frames(folder, parts, common.save, monitor)
        if common.save & {"video", "events"}:
            _write_films(folder, clip, moved, common.save, monitor)
        folder.write(f"background{suffix}", encode(background := separator.background(), suffix))
        if (panorama := separator.panorama()) is not None:
            folder.write(f"panorama{suffix}", encode(panorama, suffix))

        if request.save_model:
            with monitor.stage("Learning"):
                model = separator.model()

        report = new_report("background", clip.files) | size_entries(clip.count, clip.size, common.scale)
        report |= solver_entries(separator.fit) | _entries(separator, request) | {"skipped": skips.names}
        scores = Scores(counts) if truth else None
        if scores:
            report |= score_entries(scores.frames)
            folder.write("scores.csv", scores_csv(scores.frames, clip.stems))
        report |= moved.entries() | monitor.closing_entries()
        page = moved.shown_on(_page(report, clip, separator.fit, strips, scores), background)
        outputs.write_reports(folder, page)
        if model and request.save_model:
            write_model(request.save_model, model)

    closing = {"Time": f"{report['seconds']:.1f} s", "Report": str(common.out / outputs.PAGE_NAME)}
    saved = {"Model": str(request.save_model)} if request.save_model else {}
    return Summary(report, page.facts | (count_facts(scores) if scores else {}) | closing | saved)


def _write_films(
    folder: ResultFolder, clip: Clip, moved: activity.Activity, save: frozenset[str], monitor: Monitor
) -> None:
    # Imported here, since FFmpeg is slow to load.
    from . import films

    if "video" in save:
        films.draw_boxes(folder, clip, monitor)
    if "events" in save:
        films.cut_events(folder, clip, moved.events, monitor)


def _transparent(clip: Clip) -> dict[int, np.ndarray]:
    """The missing data of a few photographs."""
    if clip.count > PHOTOGRAPHS or clip.videos:
        return {}
    pages = clip.positions if len(clip.files) == 1 else [0] * clip.count
    masks = (transparent_in(path, page, clip.shape) for path, page in zip(clip.sources, pages, strict=True))
    return {index: mask for index, mask in enumerate(masks) if mask is not None}


def _layers(
    splits: Iterable[Split],
    clip: Clip,
    roi: np.ndarray | None,
    truth: Truth | None,
    counts: dict[int, Counts],
) -> Iterator[Layers]:
    """Hands the frames on to be written, and puts the score of each labelled one in `counts`."""
    inside = None if roi is None else resized_mask(roi, *clip.shape[:2])
    last: Split | None = None
    for index, split in enumerate(splits):
        # A lull repeats one split.
        if split is not last:
            last, mask = split, split.mask if inside is None else split.mask & inside
            layers = Layers(
                split.frame, mask, split.low_rank, replace(split, mask=mask).sparse, split.small_low_rank
            )
        if truth and index in truth.labels:
            labels = read_labels(truth.labels[index])
            counts[index] = count(outputs.full_mask(mask, clip.size), labels, truth.roi)
        yield layers


def _entries(separator: Separator, request: Request) -> Report:
    return {
        "converged": separator.converged,
        "spans": [{"start": start, "rank": fit.rank} for start, fit in separator.fits.items()],
        "camera": separator.camera,
        "still": separator.is_still,
        "keep_shadows": request.keep_shadows,
        "min_area": request.min_area,
        "sensitivity": request.sensitivity,
        "count": request.count,
        "min_event": request.min_event,
        "max_pause": request.max_pause,
        "model": request.model and str(request.model),
    }


def _page(report: Report, clip: Clip, fit: Solution, strips: dict[int, str], scores: Scores | None) -> Page:
    ranks = sorted({span["rank"] for span in report["spans"]})
    facts = {
        "Frames": f"{clip.count} of {dimensions(clip.size)}",
        "Camera": report["camera"],
        **({"Foreground": "none: nothing moves"} if report["still"] else {}),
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
