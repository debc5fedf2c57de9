"""The work of `mdlan score`."""

from pathlib import Path

import numpy as np

from ..errors import InputError
from ..io.folder import ResultFolder
from ..io.listing import expand
from ..io.pixels import dimensions
from ..io.truth import find_truth, read_mask, without_truth
from ..report.page import Page
from ..report.record import new_report, report_json, score_entries, scores_csv
from .console import Console
from .outputs import PAGE_NAME, write_reports
from .scoring import count_facts, score_charts, score_facts


def run(masks: Path, truth_path: Path, roi_path: Path | None, out: Path, console: Console) -> None:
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
        with console.stage("Scoring"):
            scores = truth.score(mask_of)
        console.warn(*truth.notes)
        if truth.unmatched:
            console.warn(f"{truth.unmatched} labelled frames have no mask in {masks}, and are not scored.")
        report = new_report("score", files) | score_entries(scores.frames) | console.closing_entries()
        folder.write("scores.csv", scores_csv(scores.frames, stems))
        write_reports(folder, Page(report, score_facts(scores), plots=score_charts(scores)))
    console.finish(
        report_json(report), score_facts(scores) | count_facts(scores) | {"Report": str(out / PAGE_NAME)}
    )
