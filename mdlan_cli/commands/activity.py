"""Tracking a clip's masks as they pass on their way to be written, and writing what moved and when."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ..formulas import as_text
from ..io.datasets.clips import Clip
from ..io.datasets.truth import Truth, read_labels
from ..io.pictures.encoding import encode
from ..io.results.folder import ResultFolder
from ..report import objects
from ..report.layers import Layers
from ..report.page import Page, data_address, for_display
from ..report.record import Report
from ..report.scores import verdicts
from ..report.timeline import Timeline, clock
from ..tasks.background.pipeline import Separator
from ..tasks.tracking import Event, Settings, Sighting, Tracker
from .outputs import PREVIEW_QUALITY, full_mask

OBJECTS_NAME, TRACKS_NAME, EVENTS_NAME = NAMES = ("objects.csv", "tracks.csv", "events.csv")
# An empty mask of any size tells the tracker the same.
_NOTHING = np.zeros((1, 1), bool)


class Activity:
    """All but `watch` describe the clip once that has run to its end."""

    def __init__(self, clip: Clip, truth: Truth | None, separator: Separator, settings: Settings) -> None:
        self._separator, self._panorama = separator, separator.panorama()
        self._truth, self._interests = truth, np.zeros(clip.count)
        self._clip, self._tracker, self._written = clip, Tracker(clip.size, settings), 0
        self._trails = objects.Trails(clip.size if self._panorama is None else self._panorama.shape)
        self._areas = np.zeros(clip.count, np.int64)
        # The x of each frame's largest object, through which the page's divider starts.
        self._middles = np.full(clip.count, clip.size[1] / 2)

    @property
    def events(self) -> list[Event]:
        return self._tracker.events

    def watch(self, frames: Iterable[Layers], folder: ResultFolder) -> Iterator[Layers]:
        clip, zoom = self._clip, self._clip.size[1] / self._clip.shape[1]
        with folder.path(OBJECTS_NAME).open("wb") as table:
            table.write(objects.csv_rows([objects.OBJECT_COLUMNS]))
            for index, (layers, (x, y)) in enumerate(zip(frames, self._separator.offsets(), strict=True)):
                mask = full_mask(layers.mask, clip.size) if layers.mask.any() else _NOTHING
                self._write(table, self._tracker.add(mask, (zoom * x, zoom * y)))
                shown = _beside_truth(layers, self._truth, index) if self._truth else layers
                self._interests[index] = shown.interest
                yield shown
            self._write(table, self._tracker.finish(clip.seconds()))
        tracks = (objects.track_row(track, clip.positions) for track in self._tracker.tracks)
        folder.write(TRACKS_NAME, objects.csv_rows([objects.TRACK_COLUMNS, *tracks]))
        folder.write(EVENTS_NAME, objects.csv_rows([objects.EVENT_COLUMNS, *self._event_rows()]))

    def entries(self) -> Report:
        return {"events": len(self.events), "tracks": len(self._tracker.tracks)}

    def shown_on(self, page: Page, background: np.ndarray) -> Page:
        clip, empty = self._clip, background if self._panorama is None else self._panorama
        scene = self._trails.over(for_display(empty, clip.white or 1, objects.TRAIL_PIXELS))
        indices, slides = {stem: index for index, stem in enumerate(clip.stems)}, []
        for slide in page.slides:
            time = clip.times[index := indices[slide.name]]
            said = "" if time is None else clock(time)
            slides.append(replace(slide, index=index, interest=float(self._interests[index]), time=said))
        return replace(
            page,
            facts=page.facts | {name.capitalize(): str(count) for name, count in self.entries().items()},
            slides=slides,
            timeline=Timeline.of(self._areas, self.events, clip.positions, clip.times),
            divider=float(self._middles[max(slides, key=lambda slide: slide.interest).index] / clip.size[1]),
            is_panorama=self._panorama is not None,
            has_verdicts=self._truth is not None,
            trails=data_address(encode(scene, ".jpg", PREVIEW_QUALITY)),
        )

    def _write(self, table: BinaryIO, decided: list[dict[int, Sighting]]) -> None:
        """The tracker decides many frames at once, some time after it has seen them."""
        clip = self._clip
        for index, found in enumerate(decided, self._written):
            self._trails.add(self._in_scene(index, found))
            if regions := [seen.region for seen in found.values()]:
                self._areas[index] = sum(region.area for region in regions)
                self._middles[index] = max(regions, key=lambda region: region.area).x
                table.write(
                    objects.object_rows(clip.positions[index], clip.times[index], self._file(index), found)
                )
        self._written += len(decided)

    def _in_scene(self, index: int, found: dict[int, Sighting]) -> dict[int, Sequence[float]]:
        """Each body's place, on the panorama if there is one."""
        bodies = [(seen.body_x, seen.body_y) for seen in found.values()]
        if self._panorama is None or not found:
            return dict(zip(found, bodies, strict=True))
        shrinking = self._clip.shape[1] / self._clip.size[1]
        places = self._separator.on_panorama(index, shrinking * np.array(bodies))
        return {} if places is None else dict(zip(found, places.tolist(), strict=True))

    def _event_rows(self) -> Iterator[list[object]]:
        positions, is_timed = self._clip.positions, None not in self._clip.times
        for event in self.events:
            span = (
                objects.seconds_cell(seconds if is_timed else None) for seconds in (event.start, event.end)
            )
            files = self._file(event.first), self._file(event.last)
            yield [positions[event.first], positions[event.last], *span, event.tracks, *files]

    def _file(self, index: int) -> str:
        return as_text(str(self._clip.sources[index]))


def _beside_truth(layers: Layers, truth: Truth, index: int) -> Layers:
    path = truth.labels.get(index)

    def compared() -> np.ndarray:
        return verdicts(layers.mask, read_labels(path) if path else None, truth.roi)

    return replace(layers, verdicts=compared, is_labelled=path is not None)
