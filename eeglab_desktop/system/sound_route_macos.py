"""macOS's default sound output, data source and volume, from CoreAudio. Properties are named by four letters."""

import contextlib
import ctypes
import struct
import sys

_CORE_AUDIO = "/System/Library/Frameworks/CoreAudio.framework/CoreAudio"
_SYSTEM_OBJECT = 1
_DEFAULT_OUTPUT, _DEVICE_NAME, _DATA_SOURCE = b"dOut", b"name", b"ssrc"
_VOLUME, _MUTE, _MAIN_ELEMENT = b"volm", b"mute", 0
_GLOBAL, _OUTPUT = b"glob", b"outp"
_SOURCE_NAMES = {b"hdpn": " (headphones)", b"ispk": " (internal speakers)"}


def _property(owner: int, selector: bytes, scope: bytes, n_bytes: int = 4, element: int = _MAIN_ELEMENT) -> bytes:
    address = (ctypes.c_uint32 * 3)(int.from_bytes(selector, "big"), int.from_bytes(scope, "big"), element)
    value, size = ctypes.create_string_buffer(n_bytes), ctypes.c_uint32(n_bytes)
    get = ctypes.CDLL(_CORE_AUDIO).AudioObjectGetPropertyData
    if status := get(ctypes.c_uint32(owner), address, ctypes.c_uint32(0), None, ctypes.byref(size), value):
        raise OSError(f"CoreAudio answered {status}.")
    return value.raw


def _default_device() -> int:
    return int.from_bytes(_property(_SYSTEM_OBJECT, _DEFAULT_OUTPUT, _GLOBAL), sys.byteorder)


def default_volume() -> tuple[list[float], bool]:
    """Its volume from 0 to 1, and whether it is muted. Raises OSError if the device has no volume."""
    device, muted = _default_device(), False
    try:
        levels = [_property(device, _VOLUME, _OUTPUT)]
    except OSError:  # some devices have one only for each channel
        levels = [_property(device, _VOLUME, _OUTPUT, element=channel) for channel in (1, 2)]
    with contextlib.suppress(OSError):  # some cannot be muted
        muted = any(_property(device, _MUTE, _OUTPUT))
    return [struct.unpack("f", level)[0] for level in levels], muted


def default_output() -> tuple[str, str]:
    """Its id and its name. Older Macs have one device whose data source changes with the headphone jack."""
    device = _default_device()
    name = _property(device, _DEVICE_NAME, _GLOBAL, 256).split(b"\0")[0].decode(errors="replace")
    source = b""
    with contextlib.suppress(OSError):  # many devices have no data sources
        source = int.from_bytes(_property(device, _DATA_SOURCE, _OUTPUT), sys.byteorder).to_bytes(4, "big")
    return f"{device}/{source.hex()}", name + _SOURCE_NAMES.get(source, "")
