"""Sound files: their true length, and their samples. The content tells the format, and no header is taken on trust.

libsndfile reads a file whose stated length proves true, since it can go straight to any sample. FFmpeg reads all
others from their start. Both leave out the encoder's delay and padding where the file says how long these are.
"""

import contextlib
import mmap
import re
import struct
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.packages import MissingPackage, require
from eeglab_desktop.core.stream import Array

AUDIO_SUFFIXES = (
    *(".wav", ".flac", ".ogg", ".mp3", ".m4a", ".aac", ".opus", ".wma", ".aiff", ".aif", ".aifc", ".alac", ".oga"),
    *(".m4b", ".m4p", ".mp4", ".mp2", ".caf", ".webm", ".weba", ".mka", ".ape", ".wv", ".ac3", ".au"),
    *(".m4v", ".mov", ".mkv"),  # videos, as .mp4 and .webm can be
)
# A file's last frame may be this much shorter than its container says, since some codecs state no delay.
LENGTH_TOLERANCE_S = 0.1
# FFmpeg also knows playlists, which would have it open other files and addresses.
_CONTAINERS = "aac,ac3,aiff,ape,asf,au,caf,flac,matroska,mov,mp3,ogg,w64,wav,wv"
_BARE_FRAMES = ("mp3", "aac", "ac3")  # these have no times, so FFmpeg guesses their length from the bit rate
_LONGEST_OGG_PAGE = 65_307
_OGG_FIRST_PAGE = b"OggS\0\2" + bytes(8)  # version, the flag that begins a stream, and no samples yet
_ASF_HEADER = bytes.fromhex("3026b2758e66cf11a6d900aa0062ce6c")
_ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")


class Unplayable(UserError):
    """A sound file cannot be played. `reason` says why and what to do, without the file's name."""

    def __init__(self, path: Path, reason: str = "it is empty or damaged. Put a good copy in its place.") -> None:
        super().__init__(path, reason)
        self.path, self.reason = path, reason

    def __str__(self) -> str:
        return f"{self.path} cannot be played: {self.reason}"


@dataclass(frozen=True)
class SoundLength:
    """How long a file's sound lasts. `cut_short` says that its header promises more, or its end is missing."""

    duration_s: float
    cut_short: bool = False
    header_is_true: bool = False  # and libsndfile knows the format


def sound_length(path: Path) -> SoundLength:
    """Measure a sound file, which takes milliseconds unless it is damaged. Raises `Unplayable`."""
    try:
        status = path.stat()
        if not path.is_file():
            raise Unplayable(path, "it is not a file. Put the song in its place.")
        return _measure(path, status.st_size, status.st_mtime_ns)
    except FileNotFoundError as error:
        raise Unplayable(path, "it is missing. Put it back.") from error
    except OSError as error:
        raise Unplayable(path, "it cannot be opened. Put a good copy in its place.") from error


def sound_blocks(path: Path) -> Generator[tuple[Array, int], None, None]:
    """Decode a file from its start: float32 blocks (n_frames, n_channels), all alike in channels and rate in Hz."""
    av = _ffmpeg(path)
    with open_sound(path) as (container, stream):
        converter, first, kind = None, None, None
        for frame in decoded_frames(container, stream):
            first = first or frame
            if kind != (kind := (frame.format.name, frame.layout.name, frame.rate)):  # as where files were joined
                if converter:
                    yield from _as_arrays(converter.resample(None))
                converter = av.AudioResampler("flt", first.layout, first.rate)
            frame.pts = None
            yield from _as_arrays(converter.resample(frame) if converter else [])
        yield from _as_arrays(converter.resample(None) if converter else [])


def _as_arrays(frames: list[Any]) -> Iterator[tuple[Array, int]]:
    return ((frame.to_ndarray().reshape(frame.samples, -1), frame.rate) for frame in frames)


@lru_cache(maxsize=4096)
def _measure(path: Path, size: int, modified_ns: int) -> SoundLength:
    """`size` and `modified_ns` have a changed file measured anew."""
    length = _length_of_sound(path, size)
    with path.open("rb") as file:
        return replace(length, cut_short=length.cut_short or _ogg_lacks_its_end(file) or _is_cut_asf(file, size))


def _length_of_sound(path: Path, size: int) -> SoundLength:
    with path.open("rb") as file:
        mp3_bytes_missing = _mp3_bytes_missing(file, size)
        is_chained = _is_chained_ogg(file)
        if not is_chained and (length := _by_libsndfile(file, mp3_bytes_missing == 0)):
            return length
    with open_sound(path) as (container, stream):
        if container.format.name in _BARE_FRAMES and (duration_s := _by_counting(container, stream)):
            return SoundLength(duration_s, (mp3_bytes_missing or 0) > 0)
        has_length = container.format.name not in (*_BARE_FRAMES, "wav") and not is_chained
        stated_s = _stated_s(container, stream) if has_length else 0.0
        if stated_s and abs((end_s := _end_s(container, stream, stated_s)) - stated_s) < LENGTH_TOLERANCE_S:
            return SoundLength(min(stated_s, end_s))
    if not (duration_s := sum(len(block) / rate_hz for block, rate_hz in sound_blocks(path))):
        raise Unplayable(path)
    return SoundLength(duration_s, stated_s > duration_s + 5 * LENGTH_TOLERANCE_S)


def _mp3_bytes_missing(file: BinaryIO, size: int) -> int | None:
    """How many fewer bytes of sound an MP3 has than its Xing header says; None if it has no such header."""
    start = _after_id3(file)
    head = file.read(64)
    if not (xing := re.match(rb"(?s)\xff.{12,37}?(?:Xing|Info)...(.)....(....)", head)) or xing[1][0] & 3 != 3:
        return None
    end = start + int.from_bytes(xing[2], "big")
    file.seek(max(0, end - 4096))
    if not any(file.read(min(end, 4096))):  # cut, or zeros where a download stopped
        return max(1, end - size)
    only_tags_follow = file.read(8).startswith((b"TAG", b"APETAGEX", b"LYRICS"))
    return 0 if only_tags_follow else end - size


def _after_id3(file: BinaryIO) -> int:
    """Go past the ID3 tags at a file's start, and return the position."""
    start = file.seek(0)
    while (tag := file.read(10)).startswith(b"ID3") and len(tag) == 10:
        start = file.seek(start + 10 + sum(byte << 7 * place for place, byte in enumerate(tag[:5:-1])))
    return file.seek(start)


def _is_chained_ogg(file: BinaryIO) -> bool:
    """Whether an Ogg file begins more than one stream, as joined files and recordings of a radio station do."""
    file.seek(0)
    if file.read(4) != b"OggS":
        return False
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return content.find(_OGG_FIRST_PAGE, 1) > 0


def _ogg_lacks_its_end(file: BinaryIO) -> bool:
    """Ogg states no length, but flags a stream's last page, whose header says how long that page is."""
    file.seek(0)
    if file.read(4) != b"OggS":
        return False
    file.seek(max(0, file.seek(0, 2) - 2 * _LONGEST_OGG_PAGE))
    page = (tail := file.read())[tail.rfind(b"OggS\0") :]
    if len(page) < 27 or not page[5] & 4:
        return True
    n_segments = page[26]
    return len(page) < 27 + n_segments + sum(page[27 : 27 + n_segments])


def _is_cut_asf(file: BinaryIO, size: int) -> bool:
    """Whether a WMA file is too small for the packets that its header counts. FFmpeg then ignores its stated length."""
    file.seek(0)
    if not (head := file.read(2**20)).startswith(_ASF_HEADER):
        return False
    if len(properties := head.partition(_ASF_FILE_PROPERTIES)[2]) < 80:
        return False
    n_packets, flags, packet_bytes = struct.unpack_from("<40xQ24xII", properties)
    is_broadcast = flags & 1  # its counts mean nothing
    return not is_broadcast and size < int.from_bytes(head[16:24], "little") + n_packets * packet_bytes


def _by_libsndfile(file: BinaryIO, is_whole_mp3: bool) -> SoundLength | None:
    """The stated length, if the file's last samples are where it says."""
    import soundfile

    _after_id3(file)
    if not is_whole_mp3 and file.read(4) not in (b"RIFF", b"RF64", b"riff", b"FORM", b"fLaC", b"OggS", b".snd"):
        return None
    file.seek(0)
    with contextlib.suppress(RuntimeError), soundfile.SoundFile(file) as sound:
        if not 0 < sound.frames < 2**40 or (sound.subtype.startswith("MPEG") and not is_whole_mp3):
            return None
        if not is_whole_mp3 and not len(sound.read(sound.frames - sound.seek(max(0, sound.frames - 16)))):
            return None
        sizes = re.search(r"(?:data|SSND) : (\d+) \(should be (\d+)\)", sound.extra_info)
        # A program that writes to a pipe states the largest size that there is.
        cut_short = sizes is not None and int(sizes[2]) + sound.samplerate < int(sizes[1]) < 2**31 - 2**16
        return SoundLength(sound.frames / sound.samplerate, cut_short, header_is_true=True)
    return None


def _ffmpeg(path: Path) -> Any:
    """PyAV. Without it this one file is unplayable, and the others of its folder still play."""
    try:
        return require("av")
    except MissingPackage as error:
        raise Unplayable(path, f"convert it to WAV or FLAC. {error}") from error


@contextlib.contextmanager
def open_sound(path: Path) -> Iterator[tuple[Any, Any]]:
    """FFmpeg's container, and its first stream of sound."""
    av = _ffmpeg(path)
    try:
        # Given as an open file with no name, so that the suffix has no say.
        with path.open("rb") as named, open(named.fileno(), "rb", closefd=False) as file:
            if not file.peek(1):
                raise Unplayable(path)
            options = {"format_whitelist": _CONTAINERS}
            with av.open(file, container_options=options, metadata_errors="replace") as container:
                if not container.streams.audio:
                    raise Unplayable(path, "it holds no sound. Put the song in its place.")
                stream = container.streams.audio[0]
                if stream.codec_context is None or stream.codec_context.codec_tag in ("drms", "enca", "aavd"):
                    raise Unplayable(path, "it is copy-protected or of an unknown kind. Use a copy that is not.")
                yield container, stream
    except (av.FFmpegError, OSError, ValueError) as error:
        raise Unplayable(path) from error


def stream_packets(container: Any, stream: Any) -> Iterator[Any]:
    """The stream's packets, up to the place where the container breaks off."""
    import av

    with contextlib.suppress(av.FFmpegError, IndexError):
        yield from container.demux(stream)


def decoded_frames(container: Any, stream: Any) -> Iterator[Any]:
    """The decoded frames. A damaged packet is passed over, as players do."""
    import av

    for packet in stream_packets(container, stream):
        with contextlib.suppress(av.FFmpegError):
            yield from packet.decode()


def _by_counting(container: Any, stream: Any) -> float:
    """Seconds in all packets, or zero if the first hold no sound. The last does not count if it was cut."""
    import av

    ticks, n_decoded, last = -(stream.start_time or 0), 0, None
    for packet in stream_packets(container, stream):
        if packet.size:
            ticks, last = ticks + (packet.duration or 0), packet
            if n_decoded < 4:
                with contextlib.suppress(av.FFmpegError):
                    n_decoded += len(packet.decode())
    if last is None or n_decoded < 4:
        return 0.0
    try:
        last.decode()
    except av.FFmpegError:
        ticks -= last.duration or 0
    return max(0.0, float(ticks * stream.time_base))


def _stated_s(container: Any, stream: Any) -> float:
    stated_s = float(stream.duration * stream.time_base) if stream.duration else (container.duration or 0) / 1e6
    # iTunes gives the delay, the padding and the count of true samples in a tag.
    if gapless := re.match(r"\s*(?:[0-9A-F]{8} ){3}([0-9A-F]{16})", container.metadata.get("iTunSMPB", "")):
        true_s = int(gapless[1], 16) / (stream.rate or 1)
        return true_s if abs(true_s - stated_s) < 0.5 else stated_s
    return stated_s


def _end_s(container: Any, stream: Any, stated_s: float) -> float:
    """When the last frame ends, counted from the first one's start. Only the two ends are decoded."""
    import av

    if (first := next(decoded_frames(container, stream), None)) is None or first.time is None:
        return 0.0
    end_s = first.time + first.samples / first.rate
    with contextlib.suppress(av.FFmpegError, OverflowError):
        container.seek(round(max(0, stated_s - 1) / stream.time_base), stream=stream)
        for frame in decoded_frames(container, stream):
            end_s = (end_s if frame.time is None else frame.time) + frame.samples / frame.rate
    return float(end_s - first.time)
