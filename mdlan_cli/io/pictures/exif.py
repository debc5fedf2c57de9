"""Exposure settings from EXIF, any of which may be absent, and the tags that are safe to pass on."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from PIL import Image
from PIL.ExifTags import IFD, Base

from .heic import heic_metadata, is_heic

# Not size or orientation, which no longer hold, nor the place, which a user may not mean to share.
_SAFE_TAGS = (Base.Make, Base.Model, Base.Artist, Base.Copyright)
_SAFE_DETAILS = (Base.DateTimeOriginal, Base.LensModel, Base.FocalLength)
# The usual tag for ISO stops here. The true value is then in one of these.
_MAX_SHORT = 65535
_LONG_ISO = (Base.RecommendedExposureIndex, Base.StandardOutputSensitivity, Base.ISOSpeed)
_DAMAGE = (
    OSError,
    ValueError,
    TypeError,
    SyntaxError,
    EOFError,
    RuntimeError,
    struct.error,
    Image.DecompressionBombError,
)


@dataclass(frozen=True)
class Settings:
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


def read_settings(path: Path) -> Settings:
    tags = _tags(path)
    time = positive(tags.get(Base.ExposureTime)) or _from_apex(tags.get(Base.ShutterSpeedValue), -1)
    f_number = positive(tags.get(Base.FNumber)) or _from_apex(tags.get(Base.ApertureValue), 0.5)
    iso = positive(tags.get(Base.ISOSpeedRatings))
    if iso in (None, _MAX_SHORT):
        iso = next(filter(None, (positive(tags.get(tag)) for tag in _LONG_ISO)), iso)
    return Settings(time, f_number, iso)


def capture_time(path: Path) -> float | None:
    """In seconds, by the camera's clock."""
    tags = _tags(path)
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
    tag = _tags(path).get(Base.Orientation)
    return tag if isinstance(tag, int) and 1 <= tag <= 8 else 1


def relative_exposures(settings: Sequence[Settings]) -> list[float | None]:
    """Time x ISO / f-number². A setting that some frames lack is taken to be the same in all."""
    timed = any(frame.time for frame in settings)
    counted = [frame for frame in settings if (frame.time if timed else frame.f_number or frame.iso)]
    by_aperture, by_iso = all(frame.f_number for frame in counted), all(frame.iso for frame in counted)

    def exposure(frame: Settings) -> float:
        return (frame.time or 1) * (by_iso and frame.iso or 1) / (by_aperture and frame.f_number or 1) ** 2  # noqa: RUF021

    if not timed and len(set(map(exposure, counted))) < 2:
        return [None] * len(settings)
    return [exposure(frame) if frame in counted else None for frame in settings]


def safe_tags(path: Path) -> bytes:
    """The camera, lens, date and credit of a picture, as an EXIF block."""
    tags, exif = _tags(path), Image.Exif()
    # Pillow reads text as Latin-1 but writes it as ASCII. Bytes go through unchanged.
    texts = {tag: text.encode("latin-1", "replace") for tag, text in tags.items() if isinstance(text, str)}
    texts |= {tag: text.rstrip(b"\0") for tag, text in tags.items() if isinstance(text, bytes)}
    exif.update({tag: texts[tag] for tag in _SAFE_TAGS if tag in texts})
    details = {
        tag: texts.get(tag, tags.get(tag)) for tag in _SAFE_DETAILS if tag in texts or positive(tags.get(tag))
    }
    if details:
        exif[IFD.Exif] = details
    try:
        return exif.tobytes()
    except (TypeError, ValueError, struct.error):
        return b""


def colour_profile(path: Path) -> bytes | None:
    """The picture's ICC profile, if that is for RGB or for grey."""
    try:
        with _opened(path) as image:
            profile = image.info.get("icc_profile")
    except _DAMAGE:
        return None
    return profile if isinstance(profile, bytes) and profile[16:20] in (b"RGB ", b"GRAY") else None


def xmp_of(path: Path) -> bytes:
    try:
        with _opened(path) as image:
            xmp = image.info.get("xmp")
    except _DAMAGE:
        return b""
    return xmp if isinstance(xmp, bytes) else b""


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


def _tags(path: Path) -> dict[int, Any]:
    """Damaged EXIF is no reason to refuse a good picture."""
    try:
        with _opened(path) as image:
            exif = image.getexif()
            return {**exif, **exif.get_ifd(IFD.Exif)}
    except _DAMAGE:
        return {}


def _opened(path: Path) -> Image.Image:
    """For its metadata alone. Pillow knows no HEIC, so a blank picture carries what that file holds."""
    with path.open("rb") as file:
        if not is_heic(start := file.read(64)):
            return Image.open(path)
        metadata = heic_metadata(start + file.read())
    carrier = Image.new("1", (1, 1))
    carrier.info = {key: metadata[key] for key in ("exif", "icc_profile", "xmp") if metadata.get(key)}
    return carrier
