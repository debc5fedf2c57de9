"""The list of a shoot: one row for each bracket, and for each stray picture."""

import base64
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

import cv2
import numpy as np

from .page import Card, Page, data_address, for_display
from .record import Report

CARD_PIXELS = 120_000


def bracket_entry(name: str, files: Sequence[Path], outcome: Report | str) -> Report:
    """From a bracket's report, or from the reason why it has none."""
    entry = {"name": name, "files": list(map(str, files))}
    if isinstance(outcome, str):
        return entry | {"stops": [], "error": outcome}
    return entry | {"stops": [exposure["stops"] for exposure in outcome["exposures"]], "error": None}


def gallery_entry(name: str, page: Page, page_name: str) -> Card:
    """The cover of a bracket's own page, smaller, as a link to that page."""
    cover = cv2.imdecode(
        np.frombuffer(base64.b64decode(page.cover.partition(",")[2]), np.uint8), cv2.IMREAD_COLOR
    )
    assert cover is not None
    small = cv2.imencode(".jpg", for_display(cover, 255, CARD_PIXELS), [cv2.IMWRITE_JPEG_QUALITY, 85])[1]
    return Card(name, quote(f"{name}/{page_name}", errors="surrogateescape"), data_address(small.tobytes()))


def shoot_table(report: Report) -> list[list[str]]:
    table = [["Bracket", "Frames", "Files", "Stops"]]
    for entry in report["brackets"]:
        first, *_, last = (Path(file).name for file in entry["files"])
        stops = (
            "failed"
            if entry["error"]
            else " ".join(f"{round(stops, 1) + 0:+.1f}" for stops in entry["stops"])
        )
        table.append([entry["name"], str(len(entry["files"])), f"{first} to {last}", stops])
    return table + [["(stray)", "1", Path(file).name, ""] for file in report["strays"]]
