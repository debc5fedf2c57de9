"""`mdlan background --plain`: the whole clip as one matrix, and masks from the method's own E."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ..imaging import in_type, resized_mask
from ..io.datasets.clips import Clip, open_clip
from ..io.datasets.hyperstacks import Plane
from ..io.datasets.listing import expand
from ..io.datasets.memory import check_memory
from ..io.datasets.truth import find_truth, read_roi, without_truth
from ..io.pictures.encoding import encode, lossless_suffix
from ..io.pictures.frames import Skips
from ..io.pictures.pixels import dimensions
from ..io.results.folder import ResultFolder
from ..report.layers import Layers
from ..report.page import Page, Slide
from ..report.record import new_report, score_entries, scores_csv, size_entries, solver_entries
from ..report.scores import count_facts, score_charts, score_facts
from ..solver.methods import check_rank
from ..tasks.plain import PlainSeparation, separate_plainly
from . import outputs
from .disk import check_room
from .monitor import Monitor, Summary
from .settings import Common

# The peak memory for each entry of the matrix, measured and rounded up.
ENTRY_BYTES = {"mdlan": 16, "mdlan-admm": 20, "subgm": 20}
OTHER_ENTRY_BYTES = 56


def run(
    sources: Sequence[Path],
    truth_path: Path | None,
    roi_path: Path | None,
    plane: Plane,
    common: Common,
    monitor: Monitor,
) -> Summary:
    files, skips = without_truth(expand(sources), truth_path, roi_path), Skips(common.skip_bad)
    with monitor.stage("Reading") as update:
        clip = open_clip(files, common.frames, common.scale, common.gray, skips, update, plane=plane)
    _check(clip, common)
    truth = find_truth(truth_path, clip.stems, clip.size, roi_path) if truth_path else None
    roi = None if not roi_path else truth.roi if truth else read_roi(roi_path, clip.size)
    inside = np.ones(clip.shape[:2], bool) if roi is None else resized_mask(roi, *clip.shape[:2])
    scene_name = f"background{lossless_suffix(clip.dtype)}"
    inputs = [*clip.files, *(truth.files if truth else ()), *filter(None, [roi_path])]
    planned = [scene_name, *outputs.planned_names(clip.stems, clip.dtype, common.save)]

    with ResultFolder(common.out, inputs, planned) as folder:
        monitor.warn(
            *skips.notes, *(truth.notes if truth else ()), *check_room(common.out, clip, common.save)
        )
        with monitor.stage("Solving") as update:
            frames: np.ndarray = np.fromiter(
                clip.read(range(clip.count)), np.dtype((clip.dtype, clip.shape)), clip.count
            )
            found = separate_plainly(frames, common.method, common.rank, lambda step: update())
        layers = (_layers(found, frame, index, inside) for index, frame in enumerate(frames))
        parts = outputs.Parts(
            clip.stems, clip.size, clip.white or 1, clip.rate, layers, clip.times, clip.aspect
        )
        strips = outputs.write_frames(folder, parts, common.save, monitor)
        folder.write(scene_name, encode(in_type(found.background(), clip.dtype), Path(scene_name).suffix))

        report = new_report("background", clip.files) | size_entries(clip.count, clip.size, common.scale)
        report |= solver_entries(found.result) | {"threshold": found.threshold, "skipped": skips.names}
        facts = {"Frames": f"{clip.count} of {dimensions(clip.size)}", "Method": f"{common.method}, plain"}
        facts |= {"Rank": str(found.result.rank), "Threshold": f"{found.threshold:.3g}"}
        scores = truth and truth.score(lambda index: outputs.full_mask(found.mask(index) & inside, clip.size))
        if scores:
            report, facts = report | score_entries(scores.frames), facts | score_facts(scores)
            folder.write("scores.csv", scores_csv(scores.frames, clip.stems))
        report |= monitor.closing_entries()
        slides = [
            Slide(clip.stems[index], strip, interest=_layers(found, frames[index], index, inside).interest)
            for index, strip in strips.items()
        ]
        outputs.write_reports(folder, Page(report, facts, slides, score_charts(scores) if scores else ()))

    closing = {"Time": f"{report['seconds']:.1f} s", "Report": str(common.out / outputs.PAGE_NAME)}
    return Summary(report, facts | (count_facts(scores) if scores else {}) | closing)


def _check(clip: Clip, common: Common) -> None:
    need = clip.count * ENTRY_BYTES.get(common.method, OTHER_ENTRY_BYTES)
    remedy = f", or fewer --frames: --plain holds all {clip.count} in memory at once"
    check_memory(clip.files[0], (*clip.size, math.prod(clip.shape[2:])), common.scale, False, need, remedy)
    check_rank(common.method, common.rank, min(clip.count, math.prod(clip.shape)))


def _layers(found: PlainSeparation, frame: np.ndarray, index: int, inside: np.ndarray) -> Layers:
    def low_rank() -> np.ndarray:
        return in_type(found.low_rank(index), frame.dtype)

    return Layers(frame, found.mask(index) & inside, low_rank, partial(found.sparse, index))
