"""Windows's default sound output, its volume and the state of its jacks, from the Core Audio interfaces.

A COM method is called by its place in the interface, as mmdeviceapi.h, propsys.h, devicetopology.h and
endpointvolume.h list them.
"""

import contextlib
import ctypes
import uuid
from ctypes import byref, c_uint32, c_void_p
from typing import Any

_ENUMERATOR_CLASS, _ENUMERATOR = "BCDE0395-E52F-467C-8E3D-C4579291692E", "A95664D2-9614-4F35-A746-DE8DB63617E6"
_TOPOLOGY, _PART = "2A07407E-6497-4A18-9787-32F79BD0D98F", "AE2DE0E4-5BCA-4F2D-AA46-5D13F8FDB3A9"
_JACKS, _VOLUME = "4509F757-2D46-4637-8E62-CE7DB944F57B", "5CDF2C82-841E-4546-9722-0CF74078229A"
_FRIENDLY_NAME = uuid.UUID("A45C254E-DF1C-4EFD-8020-67D146A850E0").bytes_le + (14).to_bytes(4, "little")
_QUERY_INTERFACE, _RELEASE = 0, 2  # IUnknown
_GET_DEFAULT_ENDPOINT = 4  # IMMDeviceEnumerator
_ACTIVATE_DEVICE, _OPEN_PROPERTIES, _GET_ID = 3, 4, 5  # IMMDevice
_GET_VALUE = 5  # IPropertyStore
_GET_CONNECTOR, _GET_CONNECTED_TO, _ACTIVATE_PART = 4, 8, 13  # IDeviceTopology, IConnector, IPart
_GET_JACK_COUNT, _GET_JACK = 3, 4  # IKsJackDescription
_GET_VOLUME_SCALAR, _GET_MUTE = 9, 15  # IAudioEndpointVolume
_RENDER, _MULTIMEDIA, _READ, _IN_PROCESS, _WIDE_TEXT = 0, 1, 0, 1, 31
_windows: Any = ctypes  # its Windows parts are unknown to a type checker on another system


def _guid(text: str) -> bytes:
    return uuid.UUID(text).bytes_le


def _call(interface: c_void_p, place: int, *arguments: Any) -> None:
    """Raises OSError if the method fails."""
    methods = ctypes.cast(interface, ctypes.POINTER(ctypes.POINTER(c_void_p)))[0]
    types = [c_uint32 if isinstance(argument, int) else c_void_p for argument in arguments]
    _windows.WINFUNCTYPE(_windows.HRESULT, c_void_p, *types)(methods[place])(interface, *arguments)


def _get(held: contextlib.ExitStack, interface: c_void_p, place: int, *arguments: Any) -> c_void_p:
    """The interface that a method hands out. It is released when `held` closes."""
    _call(interface, place, *arguments, byref(result := c_void_p()))
    if not result:
        raise OSError("The interface is missing.")
    held.callback(_call, result, _RELEASE)
    return result


def _plugged_jacks(held: contextlib.ExitStack, device: c_void_p) -> list[bool]:
    """Whether something is in each of the device's jacks. Empty if its driver does not say."""
    try:
        topology = _get(held, device, _ACTIVATE_DEVICE, _guid(_TOPOLOGY), _IN_PROCESS, None)
        connector = _get(held, _get(held, topology, _GET_CONNECTOR, 0), _GET_CONNECTED_TO)
        part = _get(held, connector, _QUERY_INTERFACE, _guid(_PART))
        jacks = _get(held, part, _ACTIVATE_PART, _IN_PROCESS, _guid(_JACKS))
        _call(jacks, _GET_JACK_COUNT, byref(count := c_uint32()))
        plugged = []
        for number in range(count.value):
            _call(jacks, _GET_JACK, number, byref(description := (c_uint32 * 7)()))
            plugged.append(bool(description[6]))  # KSJACK_DESCRIPTION ends with IsConnected
    except OSError:
        return []
    return plugged


def _default_device(held: contextlib.ExitStack, ole: Any) -> c_void_p:
    for function in (ole.CoUninitialize, ole.CoTaskMemFree):
        function.restype = None
    ole.CoInitializeEx(None, 0)
    held.callback(ole.CoUninitialize)
    enumerator = c_void_p()
    ole.CoCreateInstance(_guid(_ENUMERATOR_CLASS), None, _IN_PROCESS, _guid(_ENUMERATOR), byref(enumerator))
    held.callback(_call, enumerator, _RELEASE)
    return _get(held, enumerator, _GET_DEFAULT_ENDPOINT, _RENDER, _MULTIMEDIA)


def default_volume() -> tuple[list[float], bool]:
    """Its volume from 0 to 1, and whether it is muted. Raises OSError if Windows does not say."""
    with contextlib.ExitStack() as held:
        device = _default_device(held, _windows.OleDLL("ole32"))
        volume = _get(held, device, _ACTIVATE_DEVICE, _guid(_VOLUME), _IN_PROCESS, None)
        _call(volume, _GET_VOLUME_SCALAR, byref(level := ctypes.c_float()))
        _call(volume, _GET_MUTE, byref(muted := c_uint32()))
        return [level.value], bool(muted.value)


def default_output() -> tuple[str, str]:
    """Its id and its name. Raises OSError if there is none."""
    ole = _windows.OleDLL("ole32")
    with contextlib.ExitStack() as held:
        device = _default_device(held, ole)
        _call(device, _GET_ID, byref(device_id := ctypes.c_wchar_p()))
        held.callback(ole.CoTaskMemFree, device_id)
        value = (ctypes.c_uint64 * 3)()  # a PROPVARIANT: its type, then its content
        _call(_get(held, device, _OPEN_PROPERTIES, _READ), _GET_VALUE, _FRIENDLY_NAME, byref(value))
        held.callback(ole.PropVariantClear, byref(value))
        name = ctypes.wstring_at(value[1]) if value[0] & 0xFFFF == _WIDE_TEXT else "the default output"
        jacks = _plugged_jacks(held, device)
        return f"{device_id.value}/{jacks}", name if all(jacks) else f"{name} (with an empty jack)"
