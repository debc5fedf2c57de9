"""How `background` and `score` present scores."""

import numpy as np

from ..imaging import resized
from ..tasks.metrics import Scores, cases_of
from .charts import Chart, line_chart

# For hits, false alarms, misses and the still scene, in the order of `cases_of`. The page has the same key.
_VERDICT_COLOURS = ((255, 255, 255), (240, 110, 40), (50, 140, 255), (0, 0, 0))
_UNSCORED = 90


def verdicts(mask: np.ndarray, labels: np.ndarray | None, roi: np.ndarray | None) -> np.ndarray:
    """A picture of the mask's size, which is grey where nothing is scored."""
    picture = np.full((*(mask if labels is None else labels).shape, 3), _UNSCORED, np.uint8)
    for case, colour in zip(
        () if labels is None else cases_of(mask, labels, roi), _VERDICT_COLOURS, strict=False
    ):
        picture[case] = colour
    return resized(picture, *mask.shape)


def figure(ratio: float | None) -> str:
    return "undefined" if ratio is None else f"{ratio:.4f}"


def score_facts(scores: Scores) -> dict[str, str]:
    pooled = scores.pooled
    return {
        "F-measure": figure(pooled.f_measure),
        "Precision": figure(pooled.precision),
        "Recall": figure(pooled.recall),
        "Frames scored": str(len(scores.frames)),
    }


def count_facts(scores: Scores) -> dict[str, str]:
    pooled = scores.pooled
    return {"Pixels": f"{pooled.tp:,} TP, {pooled.fp:,} FP, {pooled.fn:,} FN"}


def score_charts(scores: Scores) -> list[Chart]:
    values = {
        index: value for index, counts in scores.frames.items() if (value := counts.f_measure) is not None
    }
    note = "Frames with no foreground in either the truth or the mask are left out."
    labels = ("position in the clip", "F-measure")
    return [line_chart("F-measure by frame", note, labels, values, y_range=(0, 1))] if values else []
