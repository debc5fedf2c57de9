"""Small video files, sound and damaged."""

from fractions import Fraction

import av
import numpy as np
from scenes import rendered_clip

FRAMES = rendered_clip(60, noise=3)[0]
_FAST = {
    "libx264": {"preset": "veryfast", "g": "20", "sc_threshold": "0"},
    "libx265": {"preset": "ultrafast", "x265-params": "log-level=none:keyint=20:pools=1:frame-threads=1"},
    "libvpx-vp9": {"deadline": "realtime", "g": "20"},
    "libvpx": {"deadline": "realtime", "g": "20"},
}


def encoded(
    path,
    codec="libx264",
    pixel_format="yuv420p",
    times=None,
    frames=FRAMES,
    without=0,
    sound=0,
    settings=None,
    **options,
):
    """`times` are in 25ths of a second, and `sound` in seconds. The first `without` packets are lost."""
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, rate=25, options=dict(_FAST.get(codec, {})))
        size = {"height": frames.shape[1], "width": frames.shape[2]}
        for name, value in (
            size | {"pix_fmt": pixel_format, "bit_rate": 2_000_000} | (settings or {})
        ).items():
            setattr(stream.codec_context, name, value)
        track = container.add_stream("aac", rate=8000, layout="mono") if sound else None
        packets = []
        for index, pixels in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), "rgb24")
            frame.pts, frame.time_base = times[index] if times else index, Fraction(1, 25)
            packets += stream.encode(frame.reformat(format=pixel_format, threads=1))
        container.mux([*packets, *stream.encode()][without:])
        if track:
            silence = av.AudioFrame.from_ndarray(np.zeros((1, 8000 * sound), np.float32), "fltp", "mono")
            silence.sample_rate, silence.pts = 8000, 0
            container.mux([*track.encode(silence), *track.encode()])
    return path


def packet_places(path):
    with av.open(str(path)) as container:
        return [packet.pos for packet in container.demux(video=0) if packet.size]


def with_matrix(path, a, b, c, d):
    """An MP4 or MOV whose track shows the stored (x, y) at (a x + c y, b x + d y)."""
    data = bytearray(path.read_bytes())
    matrix = data.index(b"tkhd") + 44
    data[matrix : matrix + 20] = np.rint(65536 * np.array([a, b, 0, c, d])).astype(">i4").tobytes()
    path.write_bytes(data)
    return path
