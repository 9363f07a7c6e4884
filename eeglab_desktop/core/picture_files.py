"""Pictures and the frames of videos, upright and fitted to a size.

Pixels are bytes of shape (height, width, 4): blue, green, red and opacity, with the colours multiplied by the opacity.
A video's times count from the first sample of its sound, just as `sound_files` counts that sound.
"""

import contextlib
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.sound_files import decoded_frames, open_sound, stream_packets

Pixels = NDArray[np.uint8]
Size = tuple[int, int]  # width and height

_PICTURE_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "WEBP")
_SEEK_MARGIN_S = 2.0  # a seek goes by the order of decoding, which runs ahead of the order of showing
_SAME_TIME_S = 0.001  # Matroska rounds its times to this
_NOTABLE_GAP_S, _NOTABLE_DRIFT_S = 0.5, 0.05


class Unshowable(UserError):
    """A picture or a video cannot be shown."""


def _unshowable(path: Path, reason: str) -> Unshowable:
    return Unshowable(f"{path} cannot be shown: {reason}")


def fitted(width: float, height: float, box: Size) -> Size:
    """The largest size of this shape that the box holds."""
    scale = min(box[0] / width, box[1] / height)
    return max(1, round(width * scale)), max(1, round(height * scale))


def read_picture(path: Path, box: Size) -> Pixels:
    """A picture, turned as its camera noted. Raises `Unshowable`."""
    from PIL import Image, ImageOps

    if not path.is_file():
        raise _unshowable(path, "it is missing. Put it there, or correct its name in the protocol.")
    try:
        with Image.open(path, formats=_PICTURE_FORMATS) as stored:
            picture = ImageOps.exif_transpose(stored)
        if picture.mode.startswith("I;16"):  # converting would make all but the darkest greys white
            picture = Image.fromarray((np.asarray(picture) >> 8).astype(np.uint8))
        picture = picture.convert("RGBA").convert("RGBa").resize(fitted(*picture.size, box))
    except Image.DecompressionBombError as error:
        raise _unshowable(path, "it has too many pixels. Make it smaller.") from error
    except (OSError, ValueError, SyntaxError) as error:
        raise _unshowable(path, "it is damaged or of an unknown kind. Use a PNG or JPEG file.") from error
    return np.ascontiguousarray(np.asarray(picture)[:, :, [2, 1, 0, 3]])


@dataclass(frozen=True)
class _Orientation:
    """How a stored frame is turned upright: first its axes are swapped, then its rows and columns are reversed."""

    swaps_axes: bool = False
    row_step: int = 1
    column_step: int = 1

    @classmethod
    def of(cls, frame: Any) -> "_Orientation":
        """From the display matrix, which takes the point (x, y) to (a x + c y, b x + d y)."""
        if (matrix := frame.side_data.get("DISPLAYMATRIX")) is None:
            return cls()
        a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
        swaps_axes = abs(b) > abs(a)
        down, across = (b, c) if swaps_axes else (d, a)
        return cls(swaps_axes, -1 if down < 0 else 1, -1 if across < 0 else 1)


def _sound_start_s(path: Path) -> float:
    with open_sound(path) as (container, sound):
        first = next(decoded_frames(container, sound), None)
        return float(first.time or 0.0) if first else 0.0


def _picture_stream(path: Path, container: Any, from_s: float) -> Any:
    """The stream of moving pictures, which an album's cover is not, wound to a key frame before this time."""
    streams = [each for each in container.streams.video if not each.disposition & each.disposition.attached_pic]
    if not streams or streams[0].codec_context is None:
        raise _unshowable(path, "it holds no moving picture of a known kind. Put an MP4 video in its place.")
    stream = streams[0]
    if (seek_s := from_s - _SEEK_MARGIN_S) > (stream.start_time or 0) * stream.time_base:
        container.seek(round(seek_s / stream.time_base), stream=stream)
    return stream


def _frames_past_damage(container: Any, stream: Any, damaged_s: list[float]) -> Iterator[Any]:
    """The decoded frames. The times of those that are damaged are added to `damaged_s`."""
    import av

    for packet in stream_packets(container, stream):
        try:
            frames = packet.decode()
        except av.FFmpegError:
            damaged_s.append(float((packet.pts or 0) * stream.time_base))
        else:
            damaged_s += [frame.time or 0.0 for frame in frames if frame.is_corrupt]
            yield from frames


def video_frames(
    path: Path,
    start_s: float,
    duration_s: float,
    box: Callable[[], Size],
    is_past: Callable[[float], bool] = lambda _: False,
) -> Generator[tuple[float, Pixels | None], None, None]:
    """Each frame of an excerpt, with the seconds into the excerpt at which it is due.

    The frame that is showing as the excerpt begins comes first, at zero. `box` is asked anew for each frame.
    A frame whose time `is_past` comes without pixels, since scaling takes longer than decoding.
    Damaged frames are passed over, and raise `Unshowable` after the last good one.
    """
    from av.video.reformatter import VideoReformatter

    first_s = _sound_start_s(path) + start_s
    with open_sound(path) as (container, _):
        stream = _picture_stream(path, container, first_s)
        stream.thread_type, stream.thread_count = "AUTO", 2
        pixel_aspect, scaler = float(stream.sample_aspect_ratio or 1), VideoReformatter()
        turn: _Orientation | None = None

        def upright(frame: Any) -> Pixels:
            nonlocal turn
            turn = turn or _Orientation.of(frame)
            stored_box = box()[::-1] if turn.swaps_axes else box()
            size = fitted(frame.width * pixel_aspect, frame.height, stored_box)
            pixels = scaler.reformat(frame, *size, "bgra").to_ndarray()
            turned = pixels.swapaxes(0, 1) if turn.swaps_axes else pixels
            return np.ascontiguousarray(turned[:: turn.row_step, :: turn.column_step], np.uint8)

        showing, damaged_s = None, list[float]()
        for frame in _frames_past_damage(container, stream, damaged_s):
            if frame.time is None:
                raise _unshowable(path, "its frames have no times. Convert it to MP4.")
            if (at_s := frame.time - first_s) < _SAME_TIME_S:
                showing = frame
                continue
            if showing:
                yield 0.0, upright(showing)
                showing = None
            if at_s > duration_s - _SAME_TIME_S:
                break
            yield at_s, None if is_past(at_s) else upright(frame)
        if showing:
            yield 0.0, upright(showing)
    if n_damaged := sum(0 <= time_s - first_s < duration_s for time_s in damaged_s):
        raise _unshowable(path, f"{n_damaged} of its frames are damaged. Put a good copy in its place.")


def check_video(path: Path, start_s: float, duration_s: float) -> list[str]:
    """Raise a `UserError` if the excerpt cannot be shown, and return what is odd about it.

    Only its first frame is decoded, since decoding all would take minutes.
    """
    with contextlib.closing(video_frames(path, start_s, duration_s, lambda: (64, 64))) as frames:
        if (first := next(frames, None)) is None:
            raise _unshowable(path, "no frame of the excerpt can be decoded. Put a good copy in its place.")
    first_s, last_s = _sound_start_s(path) + start_s, 0.0
    with open_sound(path) as (container, _):
        for packet in stream_packets(container, _picture_stream(path, container, first_s)):
            if packet.pts is not None:
                last_s = max(last_s, float((packet.pts + (packet.duration or 0)) * packet.time_base) - first_s)
            if last_s >= duration_s:
                break
    oddities = []
    if first[0] > _NOTABLE_GAP_S:
        oddities.append(f"The picture of {path.name} begins {first[0]:.1f} s after its sound.")
    if duration_s - last_s > _NOTABLE_GAP_S:
        oddities.append(f"The picture of {path.name} stands still for the last {duration_s - last_s:.1f} s.")
    if (drift_s := _sound_drift_s(path, start_s + duration_s)) > _NOTABLE_DRIFT_S:
        oddities.append(f"The sound of {path.name} has gaps, and will be up to {drift_s:.2f} s off its picture.")
    return oddities


def _sound_drift_s(path: Path, until_s: float) -> float:
    """How far the sound, which is played without gaps, strays from the times that the file gives it."""
    played_s, offsets_s = 0.0, []
    with open_sound(path) as (container, sound):
        for frame in decoded_frames(container, sound):
            if frame.time is not None:
                offsets_s.append(frame.time - played_s)
            if (played_s := played_s + frame.samples / frame.rate) > until_s:
                break
    return max((abs(offset_s - offsets_s[0]) for offset_s in offsets_s), default=0.0)
