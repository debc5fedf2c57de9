import io

import cv2
import numpy as np
import pytest
from PIL import Image

from mdlan_cli.io.pictures.png import encode_png


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("shape", [(9, 12), (9, 12, 3), (1, 1), (1, 5, 3), (300, 401, 3)])
def test_another_decoder_reads_the_same_pixels(shape, dtype):
    picture = np.random.default_rng(0).integers(65536, size=shape).astype(dtype)[:, ::2]
    data = encode_png(picture)
    Image.open(io.BytesIO(data)).verify()
    read = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    assert read.dtype == dtype
    assert np.array_equal(read[..., ::-1] if len(shape) == 3 else read, picture)


def test_a_mask_is_8_bit_grey_and_small():
    mask = np.hypot(*np.ogrid[-300:420, -500:780]) < 200
    data = encode_png(mask)
    picture = Image.open(io.BytesIO(data))
    assert picture.mode == "L"
    assert np.array_equal(picture, 255 * mask)
    assert len(data) < mask.size / 150
