"""The figures of `mdlan synth`, as PNG."""

import io
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..solver.methods import SOLVERS
from ..tasks.synth.trials import SUCCESS_NRMSE, Summary

DOTS_PER_INCH = 100
# An exact result has no place on a logarithmic axis.
LEAST_ERROR = 1e-16
COLOURS = ("k", "C3", "C0", "C1", "C2", "C4", "C5", "C6", "C8", "C9")
MARKERS = "os^vD<>PXp"
MAX_LABELLED_CELLS = 8
LETTERS = {"rows": "m", "columns": "n"}
ERRORS = {"low_rank_nrmse": "NRMSE of the low-rank part", "sparse_nrmse": "NRMSE of the sparse part"}


def errors_by_method(summaries: Sequence[Summary]) -> bytes:
    """Table I: each method's mean errors, with one colour for each corruption ratio."""
    labels, shares = _distinct(summaries, _label), _distinct(summaries, lambda one: one.setting.corruption)
    figure = _figure(10, 1.6 + 0.3 * len(labels), _caption(summaries, "rows", "columns", "rank"))
    panels = figure.subplots(1, 2, sharey=True)
    for panel, (field, title) in zip(panels, ERRORS.items(), strict=True):
        for index, share in enumerate(shares):
            errors = _errors([one for one in summaries if one.setting.corruption == share], field)
            marker = MARKERS[index % len(MARKERS)]
            panel.plot(errors, range(len(labels)), marker, label=f"{100 * share:g}% corrupted")
        _log_scale(panel, "x")
        panel.set_xlabel(f"mean {title}")
        panel.grid(alpha=0.3)
    panels[0].set_yticks(range(len(labels)), labels)
    panels[0].set_ylim(len(labels) - 0.5, -0.5)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    return _png(figure)


def corruption_curves(summaries: Sequence[Summary]) -> bytes:
    figure = _figure(10, 7.6, _caption(summaries, "rows", "columns", "rank"))
    panels = figure.subplots(2, 2).ravel()
    settings = _distinct(summaries, lambda one: one.setting)
    shares = [setting.corruption for setting in settings]
    for method in _distinct(summaries, lambda one: one.method):
        line, place = [one for one in summaries if one.method == method], list(SOLVERS).index(method)
        style = {"color": COLOURS[place], "marker": MARKERS[place], "markersize": 4, "linewidth": 1.2}
        counts = [[one.rank_found for one in line], [one.nonzeros_found for one in line]]
        for panel, values in zip(panels, [*(_errors(line, field) for field in ERRORS), *counts], strict=True):
            panel.plot(shares, values, label=_label(line[0]), zorder=3 + (place == 0), **style)
    truths = [setting.rank for setting in settings], [setting.outliers for setting in settings]
    for panel, truth in zip(panels[2:], truths, strict=True):
        panel.plot(shares, truth, color="0.8", linewidth=7, label="planted", zorder=2)
    titles = [*ERRORS.values(), "rank found", "nonzeros found in the sparse part"]
    for letter, panel, title in zip("abcd", panels, titles, strict=True):
        panel.set(xlabel="corruption ratio p", ylabel=title)
        panel.set_title(f"({letter})", loc="left")
        panel.grid(alpha=0.3)
    for panel in panels[:2]:
        _log_scale(panel, "y")
    figure.legend(*panels[3].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return _png(figure)


def success_maps(summaries: Sequence[Summary], axis: str) -> bytes:
    """A map over `axis`, "rows" or "columns", and the corruption ratio, for each method and rank."""
    labels, ranks = _distinct(summaries, _label), _distinct(summaries, lambda one: one.setting.rank)
    sizes = _distinct(summaries, lambda one: getattr(one.setting, axis))
    shares = _distinct(summaries, lambda one: one.setting.corruption)
    caption = _caption(summaries, "columns" if axis == "rows" else "rows")
    figure = _figure(max(1.6 + 2.4 * len(ranks), 8), 0.9 + 2.3 * len(labels), caption)
    panels = figure.subplots(len(labels), len(ranks), sharex=True, sharey=True, squeeze=False)
    for (row, column), panel in np.ndenumerate(panels):
        cells = [one for one in summaries if (_label(one), one.setting.rank) == (labels[row], ranks[column])]
        ratios = np.reshape([one.success_ratio for one in cells], (len(sizes), len(shares))).T
        image = panel.imshow(ratios, cmap="RdBu_r", vmin=0, vmax=1, origin="lower", aspect="auto")
        if max(ratios.shape) <= MAX_LABELLED_CELLS:
            for (y, x), ratio in np.ndenumerate(ratios):
                ink = "w" if abs(ratio - 0.5) > 0.3 else "k"
                panel.text(x, y, f"{ratio:.2g}", ha="center", va="center", color=ink, fontsize=8)
        panel.set_title(f"{labels[row]}, rank {ranks[column]}", fontsize=10)
        panel.set_xticks(*_ticks(sizes))
        panel.set_yticks(*_ticks(shares))
        panel.set(xlabel=f"{axis} {LETTERS[axis]}", ylabel="corruption ratio p")
        panel.label_outer()
    figure.colorbar(image, ax=panels, label=f"share of trials with NRMSE < {SUCCESS_NRMSE}")
    return _png(figure)


def _distinct(summaries: Sequence[Summary], key: Callable[[Summary], Any]) -> list[Any]:
    return list(dict.fromkeys(map(key, summaries)))


def _label(summary: Summary) -> str:
    return f"{summary.method} (given {summary.given})" if summary.given else summary.method


def _errors(summaries: Sequence[Summary], field: str) -> np.ndarray:
    """None becomes NaN, which leaves a gap."""
    return np.maximum(np.array([getattr(summary, field) for summary in summaries], float), LEAST_ERROR)


def _log_scale(panel: Axes, axis: str) -> None:
    """Matplotlib refuses one for a panel with no point, as when no outlier was planted."""
    if np.isfinite(panel.dataLim.get_points()).all():
        panel.set(**{f"{axis}scale": "log"})


def _ticks(values: Sequence[float]) -> tuple[range, list[str]]:
    places = range(0, len(values), -(-len(values) // 6))
    return places, [f"{values[place]:g}" for place in places]


def _caption(summaries: Sequence[Summary], *fixed: str) -> str:
    setting, trials = summaries[0].setting, summaries[0].trials
    parts = [f"{LETTERS.get(field, field)} = {getattr(setting, field)}" for field in fixed]
    if setting.noise:
        parts.append(f"noise = {setting.noise:g}")
    return ", ".join([*parts, f"{trials} trial{'s' * (trials > 1)} each"])


def _figure(width: float, height: float, caption: str) -> Figure:
    figure = Figure((width, height), DOTS_PER_INCH, layout="constrained")
    figure.suptitle(caption)
    return figure


def _png(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=DOTS_PER_INCH)
    return file.getvalue()
