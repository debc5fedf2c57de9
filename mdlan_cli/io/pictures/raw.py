"""Camera RAW files, through the optional `rawpy`."""

import io
from collections.abc import Sequence
from pathlib import Path

from ...errors import InputError
from .decoding import read_bytes
from .exif import Settings, positive
from .frames import Frame, Skips

RAW_SUFFIXES = frozenset(
    (".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dng", ".erf", ".iiq", ".kdc", ".mef", ".mos", ".mrw",
     ".nef", ".nrw", ".orf", ".pef", ".raf", ".raw", ".rw2", ".rwl", ".sr2", ".srf", ".srw", ".x3f")
)  # fmt: skip


def is_raw(path: Path) -> bool:
    return path.suffix.lower() in RAW_SUFFIXES


def read_raws(paths: Sequence[Path], skips: Skips) -> list[tuple[Frame, Settings]]:
    """Linear 16-bit RGB with sRGB primaries, all in the first frame's white balance, and their settings."""
    if not paths:
        return []
    try:
        import rawpy
    except ImportError as error:
        raise InputError(
            f'{paths[0]} is a camera RAW file, which needs the "raw" extra. '
            'In mdlan\'s folder, run: pip install ".[raw]"'
        ) from error
    frames, balance = [], None
    for path in paths:
        try:
            with rawpy.imread(io.BytesIO(read_bytes(path))) as raw:
                balance = balance or (
                    raw.camera_whitebalance if raw.camera_whitebalance[0] else raw.daylight_whitebalance
                )
                # Nothing may be scaled to the frame's own content, or the frames would not compare.
                pixels = raw.postprocess(
                    gamma=(1, 1), no_auto_bright=True, adjust_maximum_thr=0, output_bps=16, user_wb=balance
                )
                shot = raw.other
                frames.append(
                    (
                        Frame(path, path.stem, pixels),
                        Settings(*map(positive, (shot.shutter_speed, shot.aperture, shot.iso_speed))),
                    )
                )
        except rawpy.LibRawError:
            cause = "it is damaged, or its camera is unknown to LibRaw"
            skips.add(str(path), InputError(f"Cannot read {path} as a RAW file: {cause}."))
    return frames
