"""report.html: one file with its pictures inside, so that it opens offline and can be sent on."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import cv2
import jinja2
import numpy as np

from ..imaging import quickly_shrunk, resized, size_within
from . import charts
from .layers import Layers
from .record import Report
from .timeline import Timeline

MAX_SLIDES = 50
PANEL_PIXELS = 120_000
PANELS = ("Input", "Low rank", "Sparse", "Mask")


@dataclass(frozen=True)
class Pick:
    index: int
    layers: Layers


@dataclass(frozen=True)
class Slide:
    """One frame on the slider; `strip` is its panels side by side, as a data address."""

    name: str
    strip: str
    caption: str = ""
    index: int = 0
    interest: float = 0
    time: str = ""


@dataclass(frozen=True)
class Figure:
    """A drawn plot, shown at the page's width."""

    title: str
    png: bytes

    @property
    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


@dataclass(frozen=True)
class Card:
    """A small picture, as a data address, that links to another page."""

    name: str
    link: str
    picture: str


@dataclass(frozen=True)
class Page:
    report: Report
    facts: dict[str, str]
    slides: Sequence[Slide] = ()
    plots: Sequence[charts.Chart] = ()
    cover: str = ""
    table: Sequence[Sequence[str]] = field(default_factory=list)
    figures: Sequence[Figure] = ()
    gallery: Sequence[Card] = ()
    timeline: Timeline | None = None
    trails: str = ""
    is_panorama: bool = False
    has_verdicts: bool = False
    has_restored: bool = False
    # Where the divider starts, as a share of the width.
    divider: float = 0.5

    @property
    def opening(self) -> int:
        """The slide that the page opens on."""
        return max(range(len(self.slides)), key=lambda at: self.slides[at].interest)

    def html(self) -> bytes:
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True, lstrip_blocks=True
        )
        panels = [PANELS[0], *["Restored"] * self.has_restored, *PANELS[1:]]
        panels += ["Against the truth"] * self.has_verdicts
        text = templates.get_template("report.html").render(page=self, panels=panels, frame=charts)
        return text.encode(errors="backslashreplace")


def slide_indices(count: int) -> set[int]:
    """All of a few pictures, or an even spread of many."""
    return set(np.linspace(0, count - 1, min(count, MAX_SLIDES)).round().astype(int).tolist())


def with_slides(frames: Iterable[Layers], count: int) -> Iterator[tuple[int, Layers, Pick | None]]:
    """Each frame after its index. A long clip is cut into stretches, whose last brings the one to show."""
    slides = min(count, MAX_SLIDES)
    best: Pick | None = None
    for index, layers in enumerate(frames):
        if best is None or layers.interest > best.layers.interest:
            best = Pick(index, layers)
        is_last = (index + 1) * slides // count > index * slides // count
        yield index, layers, best if is_last else None
        best = None if is_last else best


def for_display(picture: np.ndarray, white: float, pixels: int) -> np.ndarray:
    """8 bits, and no more than about this many pixels."""
    if picture.dtype == bool:
        picture, white = picture.view(np.uint8) * np.uint8(255), 255
    small = quickly_shrunk(picture, *size_within(picture.shape, pixels))
    return (
        small if small.dtype == np.uint8 else np.clip(np.rint(small * (255 / white)), 0, 255).astype(np.uint8)
    )


def side_by_side(pictures: Sequence[np.ndarray], white: float, pixels: int = PANEL_PIXELS) -> np.ndarray:
    panels = [for_display(picture, white, pixels) for picture in pictures]
    # One that came already shrunk may have been rounded to another size.
    panels = [resized(panel, *panels[0].shape[:2]) for panel in panels]
    if any(panel.ndim == 3 for panel in panels):
        panels = [cv2.cvtColor(panel, cv2.COLOR_GRAY2RGB) if panel.ndim == 2 else panel for panel in panels]
    return np.hstack(panels)


def data_address(jpeg: bytes) -> str:
    return "data:image/jpeg;base64," + base64.b64encode(jpeg).decode()
