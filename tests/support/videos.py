"""Videos whose every frame says which it is, and whose sound has a click at a known time."""

from fractions import Fraction

import av
import numpy as np

RATE_HZ, N_BITS = 48000, 12


def numbered_frame(number, width, height):
    """Grey levels (height, width): the upper half holds the number's bits as bars, and the lower half is grey."""
    bits = (number >> np.arange(width) * N_BITS // width) & 1
    frame = np.full((height, width), 128, np.uint8)
    frame[: height // 2] = 255 * bits
    return frame


def number_of(pixels):
    height, width = pixels.shape[:2]
    bars = pixels[height // 4, ((np.arange(N_BITS) + 0.5) * width / N_BITS).astype(int), 1]
    return int((bars > 128) @ (1 << np.arange(N_BITS)))


def write_video(path, frame_times_s, sound_s, *, sound_from_s=0.0, click_s=0.5, size=(96, 64), prepare=None, hole_s=0):
    """Times are the file's own. `prepare` may change the video stream, and `hole_s` opens a gap in the sound."""
    with av.open(str(path), "w") as container:
        is_webm = path.suffix == ".webm"
        options = {"g": "10"} if is_webm else {"g": "10", "bf": "2", "preset": "veryfast", "threads": "1"}
        video = container.add_stream("libvpx" if is_webm else "libx264", rate=25, options=options)
        video.width, video.height = size
        video.codec_context.time_base = Fraction(1, 1000)
        sound = container.add_stream("libopus" if is_webm else "aac", rate=RATE_HZ, layout="mono")
        if prepare:
            prepare(video)
        for number, time_s in enumerate(frame_times_s):
            frame = av.VideoFrame.from_ndarray(numbered_frame(number, *size), format="gray")
            frame.pts, frame.time_base = round(1000 * time_s), Fraction(1, 1000)
            container.mux(video.encode(frame))
        container.mux(video.encode(None))
        samples = np.zeros(round(sound_s * RATE_HZ), np.float32)
        samples[round((click_s - sound_from_s) * RATE_HZ) :][:8] = 0.9
        for first in range(0, len(samples), 1024):
            block = av.AudioFrame.from_ndarray(samples[None, first : first + 1024], format="fltp", layout="mono")
            start_s = sound_from_s + hole_s * (first > len(samples) // 2)
            block.sample_rate, block.pts, block.time_base = (
                RATE_HZ,
                first + round(start_s * RATE_HZ),
                Fraction(1, RATE_HZ),
            )
            container.mux(sound.encode(block))
        container.mux(sound.encode(None))
    return path
