"""Brackets that must fit together, as tiles or a time-lapse: one response, radiance scale and tone curve."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from statistics import mode
from typing import Self

import numpy as np

from ..api import Merge
from ..calibration import Response
from ..tone import STEP, STOPS, Look, histogram, stops_between

Exposures = Sequence[float | None]


@dataclass(frozen=True)
class Sample:
    """What one merged bracket adds to a series. Levels are the reference's exposure, in stops."""

    response: Response
    stops: np.ndarray
    histogram: np.ndarray
    stated_level: float | None

    @classmethod
    def of(cls, merge: Merge, exposures: Exposures) -> Self:
        known = [
            np.log2(exposure) - stops
            for exposure, stops, source in zip(exposures, merge.stops, merge.sources, strict=True)
            if exposure and source != "pixels"
        ]
        level = float(np.mean(known)) if known else None
        return cls(merge._response, np.array(merge.stops), histogram(merge._renderer.radiance), level)

    def above(self, unit: float | None) -> float:
        """The reference's stops above the unit. Unless both are stated, the middle frame is the unit."""
        if unit is None or self.stated_level is None:
            return -float(np.median(self.stops))
        return self.stated_level - unit


@dataclass(frozen=True)
class Series:
    """`unit` is the stated exposure, in stops, that a radiance of 1 just clips; None if some are not stated.

    The other fields are those of `Response` and `Look`, as plain numbers that can go to another process.
    `shares` is the histogram, in whole stops.
    """

    unit: float | None
    base: str
    black: list[float]
    bend: list[float]
    darkest: float
    brightest: float
    shares: list[float]

    @classmethod
    def of(cls, samples: Sequence[Sample]) -> Self:
        middles = [s.stated_level + np.median(s.stops) for s in samples if s.stated_level is not None]
        unit = float(np.median(middles)) if len(middles) == len(samples) else None
        kind = mode((sample.response.base, len(sample.response.black)) for sample in samples)
        alike = [s.response for s in samples if (s.response.base, len(s.response.black)) == kind]
        stops = np.concatenate([sample.stops + sample.above(unit) for sample in samples])
        pooled = np.mean([np.roll(s.histogram, -round(s.above(unit) / STEP)) for s in samples], axis=0)
        return cls(
            unit,
            kind[0],
            np.median([response.black for response in alike], axis=0).tolist(),
            np.median([response.bend - response.bend[-1] for response in alike], axis=0).tolist(),
            float(stops.min()),
            float(stops.max()),
            pooled.reshape(-1, round(1 / STEP)).sum(axis=1).round(6).tolist(),
        )

    @classmethod
    def from_text(cls, text: str) -> Self:
        return cls(**json.loads(text))

    def as_text(self) -> str:
        return json.dumps(asdict(self))

    def response(self, channels: int) -> Response:
        black = self.black if len(self.black) == channels else [np.mean(self.black)] * channels
        return Response(self.base, np.array(black), np.array(self.bend))

    def joined(self, merge: Merge, sample: Sample) -> Merge:
        """A merge with this series' response, put on its scale and under its curve. Spends `merge`."""
        renderer = merge._renderer
        # The shutter's and the white balance's errors are shared out, so that no choice of reference matters.
        errors = np.log2(renderer.camera.gains).mean(axis=0) - sample.stops.mean()
        scale = np.exp2(errors - sample.above(self.unit)).astype(np.float32)
        np.multiply(renderer.radiance, scale, out=renderer.radiance)
        camera = replace(renderer.camera, gains=renderer.camera.gains / scale)
        gains = np.exp2(stops_between(self.darkest, self.brightest))[:, None]
        look = Look.of(merge._response, gains, np.repeat(self.shares, len(STOPS) // len(self.shares)))
        return replace(merge, _renderer=replace(renderer, camera=camera), _look=look)
