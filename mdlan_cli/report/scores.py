"""How `background` and `score` present scores."""

from ..tasks.metrics import Scores
from .charts import Chart, line_chart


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
