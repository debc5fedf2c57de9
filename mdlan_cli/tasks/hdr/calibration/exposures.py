"""Each frame's exposure: as stated, checked against the pixels, or from the pixels alone."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from ....parallel import each
from ..bracket import FADE
from .response import (
    BASE_CURVES,
    LEVEL_ERROR,
    NO_BEND,
    SAME_EXPOSURE,
    STOP,
    Response,
    ResponseFit,
    fit_response,
)
from .samples import Matches, Samples

# Read through the sRGB curve, a real camera's steps look between these multiples of their true size.
# A linear frame's look 2.2 times as large.
PLAUSIBLE_CONTRAST = (0.6, 2.8)
# No one contrast fits all of a curve, so a step may look wrong by this share of itself.
STEP_ERROR = 0.1


@dataclass(frozen=True)
class Calibration:
    """`stated` marks the frames whose stated exposure was used; `disputed` means the pixels disagreed."""

    fit: ResponseFit
    stated: np.ndarray
    disputed: bool

    @classmethod
    def of(cls, samples: Samples, stated: np.ndarray, binding: bool, response: str | Response) -> Self:
        """`stated` holds logarithms, NaN where unknown. Unless `binding`, they give way to the pixels."""
        matches, bend = Matches.of(samples), None if response == "auto" else NO_BEND
        if isinstance(response, Response):
            bases, black, bend = [response.base], response.black, response.bend
        else:
            bases, black = list(BASE_CURVES) if bend is None else [response], samples.black_level()

        roughs = {base: _rough(samples, black, base) for base in bases}

        def fit(exposures: np.ndarray, base: str) -> ResponseFit:
            return fit_response(matches, black, exposures, roughs[base], base, bend)

        known = ~np.isnan(stated)
        free = fit(np.full_like(stated, np.nan), bases[0])
        if known.sum() < 2:
            return cls(free, np.zeros_like(known), disputed=False)
        if disagree(stated[known], free.exposures[known]):
            kept = ResponseFit(free.response, stated, free.misfit) if binding else free
            return cls(kept, known & binding, disputed=True)
        best = min(each(lambda base: fit(stated, base), bases), key=lambda fit: fit.misfit)
        return cls(
            ResponseFit(best.response, np.where(known, stated, best.exposures), best.misfit),
            known,
            disputed=False,
        )


def _rough(samples: Samples, black: np.ndarray, base: str) -> np.ndarray:
    """Exposures from the brightest pixels that each frame leaves unclipped, in case they hardly overlap."""
    ranked = np.sort(
        np.maximum((samples.values[:, ::8] - black) / (1 - black), LEVEL_ERROR).mean(axis=2), axis=1
    )
    steps = []
    for dark, bright in pairwise(ranked):
        top = max(int(np.searchsorted(bright, FADE[0])), 1)
        light = BASE_CURVES[base](np.array([dark[:top], bright[:top]])[:, top * 3 // 4 :]).mean(axis=1)
        steps.append(np.log(light[1] / light[0]))
    return np.cumsum([0, *steps])


def disagree(stated: np.ndarray, seen: np.ndarray) -> bool:
    """Whether no plausible response curve would make the stated exposures look like the ones seen."""
    stated, seen = stated - stated.mean(), seen - seen.mean()
    contrast = np.clip(stated @ seen / max(stated @ stated, 1e-9), *PLAUSIBLE_CONTRAST) if stated.any() else 1
    # Steps between neighbours, so that a slow drift over a long bracket is no disagreement.
    errors = np.abs(np.diff(seen / contrast - stated))
    # The frame at each end of a step may be off, and still count as exposed as stated.
    return bool((errors > 2 * SAME_EXPOSURE * STOP + STEP_ERROR * np.abs(np.diff(stated))).any())
