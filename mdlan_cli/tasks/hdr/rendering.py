"""The parts of each frame, made on demand: a large bracket's would not fit in memory all at once."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ...imaging import in_type, resized
from ...parallel import row_blocks
from .bracket import BLOCK_PIXELS, TABLE_STEPS, Bracket, full_scale
from .calibration import Camera


@dataclass(frozen=True)
class Renderer:
    """Takes a frame's place in the input. `unit` is one of the bracket's values in the caller's units."""

    bracket: Bracket
    camera: Camera
    radiance: np.ndarray
    ghosts: np.ndarray
    shape: tuple[int, ...]
    dtype: np.dtype
    unit: float

    @classmethod
    def of(
        cls,
        pictures: list[np.ndarray],
        bracket: Bracket,
        camera: Camera,
        radiance: np.ndarray,
        ghosts: np.ndarray,
    ) -> Self:
        first = pictures[0]
        unit = 1.0 if first.dtype == bracket.frames[0].dtype else full_scale(pictures) / 65535
        return cls(bracket, camera, radiance, ghosts, first.shape, first.dtype, unit)

    def aligned(self, index: int) -> np.ndarray:
        return self._as_given(self.bracket.frames[self._place(index)])

    def cleaned(self, index: int) -> np.ndarray:
        frame = np.empty_like(self.bracket.frames[0])
        stored = np.arange(self.bracket.white + 1)
        light = np.linspace(0, 1, TABLE_STEPS) ** 2
        tables = [in_type(np.interp(light, its[stored], stored), frame.dtype) for its in self.camera.light]
        scales = self.camera.gains[self._place(index)] * np.float32((TABLE_STEPS - 1) ** 2)
        for rows in row_blocks(*self.bracket.size, entries=BLOCK_PIXELS):
            planes = zip(tables, cv2.split(self.radiance[rows]), scales, strict=True)
            values = [
                table.take(_rounded_roots(plane * scale), mode="clip") for table, plane, scale in planes
            ]
            cv2.merge(values, frame[rows])
        return self._as_given(frame)

    def sparse(self, index: int) -> np.ndarray:
        residual = np.subtract(self.aligned(index), self.cleaned(index), dtype=np.float32)
        residual *= self.mask(index).reshape(self.shape[:2] + (1,) * (residual.ndim - 2))
        return residual

    def mask(self, index: int) -> np.ndarray:
        place = self._place(index)
        mask, covered = (
            resized(self.ghosts[place] * np.uint8(255), *self.bracket.size) > 127,
            self.bracket.covered[place],
        )
        return mask if covered is None else mask & covered

    def _place(self, index: int) -> int:
        return int(np.argsort(self.bracket.order)[index])

    def _as_given(self, frame: np.ndarray) -> np.ndarray:
        return (
            frame if frame.dtype == self.dtype else in_type(frame * np.float32(self.unit), self.dtype)
        ).reshape(self.shape)


def _rounded_roots(squares: np.ndarray) -> np.ndarray:
    roots = np.sqrt(squares, out=squares)
    roots += 0.5
    return roots.astype(np.intp)
