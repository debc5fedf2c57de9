"""Tracking a clip's masks as they pass on their way to be written, and writing what moved and when."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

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
from ..tasks.tracking.events import Events
from ..tasks.tracking.regions import Region
from ..tasks.tracking.tracker import Tracker
from .outputs import PREVIEW_QUALITY, full_mask

OBJECTS_NAME, EVENTS_NAME = NAMES = ("objects.csv", "events.csv")


class Activity:
    """All but `watch` describe the clip once that has run to its end."""

    def __init__(self, clip: Clip, truth: Truth | None, separator: Separator) -> None:
        self._separator, self._panorama = separator, separator.panorama()
        self._truth, self._interests = truth, np.zeros(clip.count)
        self._clip, self._tracker, self._events = clip, Tracker(), Events()
        self._trails = objects.Trails(clip.size if self._panorama is None else self._panorama.shape)
        self._areas = np.zeros(clip.count, np.int64)
        # The x of each frame's largest object, through which the page's divider starts.
        self._middles = np.full(clip.count, clip.size[1] / 2)

    def watch(self, frames: Iterable[Layers], folder: ResultFolder) -> Iterator[Layers]:
        clip = self._clip
        with folder.path(OBJECTS_NAME).open("wb") as table:
            table.write(objects.csv_rows([objects.OBJECT_COLUMNS]))
            for index, layers in enumerate(frames):
                found, time = self._tracker.update(full_mask(layers.mask, clip.size)), clip.times[index]
                self._events.add(float(index / clip.rate) if time is None else time, found)
                self._trails.add(self._in_scene(index, found))
                self._areas[index] = sum(region.area for region in found.values())
                if found:
                    self._middles[index] = max(found.values(), key=lambda region: region.area).x
                table.write(objects.object_rows(clip.positions[index], time, self._file(index), found))
                shown = replace(layers, annotated=partial(objects.with_boxes, objects=found, size=clip.size))
                shown = _beside_truth(shown, self._truth, index) if self._truth else shown
                self._interests[index] = shown.interest
                yield shown
        folder.write(EVENTS_NAME, objects.csv_rows([objects.EVENT_COLUMNS, *self._event_rows()]))

    def entries(self) -> Report:
        return {"events": len(self._events.found), "tracks": self._tracker.count}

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
            timeline=Timeline.of(self._areas, self._events.found, clip.positions, clip.times),
            divider=float(self._middles[max(slides, key=lambda slide: slide.interest).index] / clip.size[1]),
            is_panorama=self._panorama is not None,
            has_verdicts=self._truth is not None,
            trails=data_address(encode(scene, ".jpg", PREVIEW_QUALITY)),
        )

    def _in_scene(self, index: int, found: dict[int, Region]) -> dict[int, Sequence[float]]:
        """Each object's centroid, on the panorama if there is one."""
        centroids = [(region.x, region.y) for region in found.values()]
        if self._panorama is None or not found:
            return dict(zip(found, centroids, strict=True))
        shrinking = self._clip.shape[1] / self._clip.size[1]
        places = self._separator.on_panorama(index, shrinking * np.array(centroids))
        return {} if places is None else dict(zip(found, places.tolist(), strict=True))

    def _event_rows(self) -> Iterator[list[object]]:
        positions, times = self._clip.positions, self._clip.times
        for event in self._events.found:
            span = (objects.seconds_cell(time) for time in (times[event.first], self._end_of(event.last)))
            files = self._file(event.first), self._file(event.last)
            yield [positions[event.first], positions[event.last], *span, event.tracks, *files]

    def _end_of(self, index: int) -> float | None:
        """A frame lasts until the next, and the last as long as the one before it."""
        before, time, *after = self._clip.times[max(index - 1, 0)], *self._clip.times[index : index + 2]
        if time is None or before is None:
            return time
        return after[0] if after else 2 * time - before

    def _file(self, index: int) -> str:
        return as_text(str(self._clip.sources[index]))


def _beside_truth(layers: Layers, truth: Truth, index: int) -> Layers:
    path = truth.labels.get(index)

    def compared() -> np.ndarray:
        return verdicts(layers.mask, read_labels(path) if path else None, truth.roi)

    return replace(layers, verdicts=compared, is_labelled=path is not None)
