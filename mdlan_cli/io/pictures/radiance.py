"""Writing the radiance map."""

from pathlib import Path

import cv2
import numpy as np

from ...errors import MdlanError
from ...parallel import row_blocks


def write_radiance(path: Path, radiance: np.ndarray) -> None:
    """Radiance RGBE, or lossless float32 OpenEXR, by the suffix. Grey is written as three equal channels."""
    colour = radiance if radiance.ndim == 3 else cv2.cvtColor(radiance, cv2.COLOR_GRAY2RGB)
    if path.suffix == ".exr":
        import OpenEXR

        header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
        with OpenEXR.File(header, {"RGB": np.ascontiguousarray(colour)}) as file, path.open("wb") as stream:
            file.write(stream)
        return
    pixels = cv2.cvtColor(colour, cv2.COLOR_RGB2BGR)
    # The encoder truncates to 8 bits under a shared exponent; half a step more makes it round.
    for rows in row_blocks(len(pixels), pixels[0].size):
        fraction, exponent = np.frexp(np.maximum.reduce(cv2.split(pixels[rows])))
        pixels[rows] += np.ldexp(np.sign(fraction) / 512, exponent)[..., None]
    done, data = cv2.imencode(".hdr", pixels)
    if not done:
        raise MdlanError(f"Could not encode {path.name}.")
    path.write_bytes(data.data)
