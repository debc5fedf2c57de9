"""Opening a picture with Pillow, under our limit on its size and not that of the program around us."""

import struct
from contextlib import suppress
from typing import IO

from PIL import Image, UnidentifiedImageError

# The most that Pillow's plugins look at to recognise a file.
_SIGNATURE_BYTES = 16


def open_with_pillow(file: IO[bytes]) -> Image.Image:
    """Like `Image.open`, whose limit could only be lifted for the whole process. Check the size after."""
    file.seek(0)
    signature = file.read(_SIGNATURE_BYTES)
    # The common formats load much sooner than all.
    for load_plugins in (Image.preinit, Image.init):
        load_plugins()
        for factory, accepts in list(Image.OPEN.values()):
            # These are how a plugin says that the file is not its own.
            with suppress(SyntaxError, IndexError, TypeError, struct.error):
                # Text in place of a verdict says that support for the format is not installed.
                if not accepts or ((verdict := accepts(signature)) and not isinstance(verdict, str)):
                    file.seek(0)
                    return factory(file, "")
    raise UnidentifiedImageError("it is in no format that Pillow knows")
