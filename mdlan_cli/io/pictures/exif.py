"""Exposure settings from EXIF, any of which may be absent, and the tags that are safe to pass on."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from PIL.ExifTags import IFD, Base, Interop

from .embedded import Tags, profile_of, tags_of
from .profiles import adobe_rgb_profile

# Not size or orientation, which no longer hold, nor the place, which a user may not mean to share.
_SAFE_TAGS = (Base.Make, Base.Model, Base.Artist, Base.Copyright)
_SAFE_DETAILS = (Base.DateTimeOriginal, Base.LensModel)
# In bytes. A JPEG has 64 KB for all the tags.
_LONGEST_TEXT = 10_000
# The usual tag for ISO stops here. The true value is then in one of these.
_MAX_SHORT = 65535
_LONG_ISO = (Base.RecommendedExposureIndex, Base.StandardOutputSensitivity, Base.ISOSpeed)
# The types of a tag's value.
_TEXT, _LONG, _RATIONAL = 2, 4, 5
# ColorSpace's values for "not sRGB", and for Adobe RGB where a camera departs from the standard.
_UNCALIBRATED, _ADOBE_RGB = 65535, 2


@dataclass(frozen=True)
class CameraSettings:
    time: float | None = None
    f_number: float | None = None
    iso: float | None = None

    @property
    def exposure(self) -> float | None:
        """Time x ISO / f-number², from whichever of them are known."""
        known = self.time or self.iso or self.f_number
        return known and (self.time or 1) * (self.iso or 1) / (self.f_number or 1) ** 2

    def __str__(self) -> str:
        time = self.time and (f"1/{1 / self.time:.4g} s" if self.time < 0.3 else f"{self.time:.4g} s")
        parts = (time, self.f_number and f"f/{self.f_number:.3g}", self.iso and f"ISO {self.iso:g}")
        return ", ".join(part for part in parts if part)


def read_settings(path: Path) -> CameraSettings:
    tags = tags_of(path)
    time = positive(tags.get(Base.ExposureTime)) or _from_apex(tags.get(Base.ShutterSpeedValue), -1)
    f_number = positive(tags.get(Base.FNumber)) or _from_apex(tags.get(Base.ApertureValue), 0.5)
    iso = positive(tags.get(Base.ISOSpeedRatings))
    if iso in (None, _MAX_SHORT):
        iso = next(filter(None, (positive(tags.get(tag)) for tag in _LONG_ISO)), iso)
    return CameraSettings(time, f_number, iso)


def capture_time(path: Path) -> float | None:
    """In seconds, by the camera's clock."""
    tags = tags_of(path)
    try:
        moment = datetime.strptime(str(tags.get(Base.DateTimeOriginal))[:19], "%Y:%m:%d %H:%M:%S")
    except ValueError:
        return None
    digits = str(tags.get(Base.SubsecTimeOriginal, "")).strip("\0 ")
    return seconds_of(moment) + (float(f"0.{digits}") if digits.isdecimal() else 0)


def seconds_of(moment: datetime) -> float:
    return (moment - datetime(2000, 1, 1)).total_seconds()


def orientation_of(path: Path) -> int:
    """The EXIF orientation, from 1 to 8, that decoding undoes."""
    tag = tags_of(path).get(Base.Orientation)
    return tag if isinstance(tag, int) and 1 <= tag <= 8 else 1


def relative_exposures(settings: Sequence[CameraSettings]) -> list[float | None]:
    """Time x ISO / f-number². A setting that some frames lack is taken to be the same in all."""
    timed = any(frame.time for frame in settings)
    counted = [frame for frame in settings if (frame.time if timed else frame.f_number or frame.iso)]
    by_aperture, by_iso = all(frame.f_number for frame in counted), all(frame.iso for frame in counted)

    def exposure(frame: CameraSettings) -> float:
        return (frame.time or 1) * (by_iso and frame.iso or 1) / (by_aperture and frame.f_number or 1) ** 2  # noqa: RUF021

    if not timed and len(set(map(exposure, counted))) < 2:
        return [None] * len(settings)
    return [exposure(frame) if frame in counted else None for frame in settings]


def safe_tags(path: Path) -> bytes:
    """The camera, lens, date and credit of a picture, as an EXIF block.

    Pillow cannot write it: it turns text into ASCII, or else stores it under the wrong type.
    """
    tags = tags_of(path)
    main, details = (_text_entries(tags, wanted) for wanted in (_SAFE_TAGS, _SAFE_DETAILS))
    if (length := positive(tags.get(Base.FocalLength))) and length < 1e6:
        details[Base.FocalLength] = _RATIONAL, struct.pack(">II", round(1000 * length), 1000)
    header = b"MM\0*" + struct.pack(">I", 8)
    if details:
        # The pointer lengthens the directory, so it is in place before that is measured.
        main[IFD.Exif] = _LONG, bytes(4)
        main[IFD.Exif] = _LONG, struct.pack(">I", len(header + _directory(main, len(header))))
    block = header + _directory(main, len(header))
    return b"Exif\0\0" + block + (_directory(details, len(block)) if details else b"")


def _text_entries(tags: Tags, wanted: Sequence[int]) -> dict[int, tuple[int, bytes]]:
    """Pillow has read the bytes as Latin-1, whatever they are in."""
    found = {tag: text for tag in wanted if isinstance(text := tags.get(tag), str | bytes)}
    stored = {
        tag: text.encode("latin-1", "replace") if isinstance(text, str) else text
        for tag, text in found.items()
    }
    return {tag: (_TEXT, text.rstrip(b"\0")[:_LONGEST_TEXT] + b"\0") for tag, text in stored.items()}


def _directory(entries: dict[int, tuple[int, bytes]], start: int) -> bytes:
    """A big-endian TIFF directory that will lie at `start`, from each tag's type and value."""
    table, values = struct.pack(">H", len(entries)), b""
    start += len(table) + 12 * len(entries) + 4
    for tag, (kind, value) in sorted(entries.items()):
        is_inline = len(value) <= 4
        place = value if is_inline else struct.pack(">I", start + len(values))
        table += struct.pack(">HHI4s", tag, kind, len(value) if kind == _TEXT else 1, place)
        values += b"" if is_inline else value + bytes(len(value) % 2)
    return table + bytes(4) + values


def colour_profile(path: Path) -> bytes | None:
    """The picture's ICC profile, if that is for RGB or for grey, or the one that its EXIF stands for."""
    if profile := profile_of(path):
        return profile if profile[16:20] in (b"RGB ", b"GRAY") else None
    # By the DCF standard, a camera marks Adobe RGB with this index, and need embed no profile.
    tags = tags_of(path)
    is_marked = tags.get(IFD.Interop, {}).get(Interop.InteropIndex) in ("R03", b"R03")
    space = tags.get(Base.ColorSpace, _UNCALIBRATED)
    return adobe_rgb_profile() if space == _ADOBE_RGB or (is_marked and space == _UNCALIBRATED) else None


def positive(value: Any) -> float | None:
    """Manual lenses write an aperture of 0, or 0/0."""
    try:
        number = float(value[0] if isinstance(value, tuple) else value)
    except (TypeError, ValueError, IndexError, ZeroDivisionError):
        return None
    return number if 0 < number < math.inf else None


def _from_apex(value: Any, power: float) -> float | None:
    """APEX values are logarithms. Cameras write 0 for unknown."""
    try:
        return positive(2 ** (power * float(value))) if value else None
    except (TypeError, ValueError, OverflowError, ZeroDivisionError):
        return None
