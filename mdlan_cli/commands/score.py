"""`mdlan score`: read masks and labels, and write their scores."""

from pathlib import Path

import numpy as np

from ..errors import InputError
from ..io.datasets.listing import expand
from ..io.datasets.truth import find_truth, read_mask, without_truth
from ..io.pictures.pixels import dimensions
from ..io.results.folder import ResultFolder
from ..report.page import Page
from ..report.record import new_report, score_entries, scores_csv
from ..report.scores import count_facts, score_charts, score_facts
from .monitor import Monitor, Summary
from .outputs import PAGE_NAME, write_reports


def run(masks: Path, truth_path: Path, roi_path: Path | None, out: Path, monitor: Monitor) -> Summary:
    files = without_truth(expand([masks]), truth_path, roi_path)
    stems = [path.stem for path in files]
    rows, columns = read_mask(files[0]).shape
    truth = find_truth(truth_path, stems, (rows, columns), roi_path)

    def mask_of(index: int) -> np.ndarray:
        mask = read_mask(files[index])
        if mask.shape != (rows, columns):
            raise InputError(
                f"{files[index]} is {dimensions(mask.shape)}, but {files[0]} is {columns}x{rows}. "
                "All masks must have one size."
            )
        return mask

    with ResultFolder(out, [*files, *truth.files], [PAGE_NAME, "scores.csv"]) as folder:
        with monitor.stage("Scoring"):
            scores = truth.score(mask_of)
        monitor.warn(*truth.notes)
        if truth.unmatched:
            monitor.warn(f"{truth.unmatched} labelled frames have no mask in {masks}, and are not scored.")
        report = new_report("score", files) | score_entries(scores.frames) | monitor.closing_entries()
        folder.write("scores.csv", scores_csv(scores.frames, stems))
        write_reports(folder, Page(report, score_facts(scores), plots=score_charts(scores)))
    return Summary(report, score_facts(scores) | count_facts(scores) | {"Report": str(out / PAGE_NAME)})
