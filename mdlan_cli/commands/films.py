"""The videos that can be made only once the tracks are known: the preview's boxes, and each event's cut."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from ..io.datasets.clips import Clip
from ..io.results.folder import Folder
from ..io.video.cutting import copy_stretch
from ..io.video.preview import video_writer
from ..io.video.reading import Video
from ..report.objects import regions_in, with_boxes
from ..report.page import for_display
from ..tasks.tracking import Event
from .activity import OBJECTS_NAME
from .monitor import Monitor
from .outputs import VIDEO_NAME

SPARE_SECONDS = 1.0
PREVIEW_PANELS = 3


def draw_boxes(folder: Folder, clip: Clip, monitor: Monitor) -> None:
    """On the first panel of the draft of the preview. They are read from the table, and so agree with it."""
    path = folder.path(VIDEO_NAME)
    draft = Video(path.rename(path.with_stem("draft")))
    with (
        monitor.stage("Preview", clip.count) as update,
        closing(draft.frames()) as frames,
        closing(regions_in(folder.path(OBJECTS_NAME), clip.positions)) as rows,
        video_writer(path, clip.rate, clip.times, clip.aspect) as write,
    ):
        for frame, regions in zip(frames, rows, strict=True):
            assert frame is not None
            picture = frame.to_ndarray(format="rgb24", threads=1)
            panel = picture[:, : picture.shape[1] // PREVIEW_PANELS]
            panel[:] = with_boxes(panel, regions, clip.size)
            write(picture)
            update()
    draft.path.unlink()


def cut_events(folder: Folder, clip: Clip, events: Sequence[Event], monitor: Monitor) -> None:
    """Each is copied from the input if that can be done, and encoded otherwise."""
    seconds, videos, left = clip.seconds(), [] if None in clip.times else clip.videos, {}
    with monitor.stage("Events", len(events)) as update:
        for number, event in enumerate(events, 1):
            path = folder.path(f"events/{number:04}.mp4")
            start, end = event.start - SPARE_SECONDS, event.end + SPARE_SECONDS
            if copy_stretch(videos, start, end, path):
                update()
            else:
                left[path] = range(*np.searchsorted(seconds, np.array([start, end]) - 1e-6).tolist())
        _encode(clip, left, update)


def _encode(clip: Clip, stretches: dict[Path, range], update: Callable[[], object]) -> None:
    """In one pass over the clip, though the stretches may overlap."""
    indices, waiting = sorted(set().union(*stretches.values())), list(stretches)[::-1]
    writers: dict[Path, tuple[Callable[[np.ndarray], None], ExitStack]] = {}
    with ExitStack() as files:
        for index, frame in zip(indices, clip.originals(indices) if indices else (), strict=True):
            while waiting and index in (stretch := stretches[waiting[-1]]):
                path, file = waiting.pop(), files.enter_context(ExitStack())
                times = clip.times[stretch.start : stretch.stop]
                writers[path] = file.enter_context(video_writer(path, clip.rate, times, clip.aspect)), file
            picture = for_display(frame, clip.white or 1, frame.size)
            for path, (write, file) in list(writers.items()):
                write(picture)
                if index == stretches[path][-1]:
                    file.close()
                    del writers[path]
                    update()
