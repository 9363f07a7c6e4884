"""Windows stamps its messages in steps of 15.6 ms, so a thread that waits for raw input notes finer times."""

import ctypes
import struct
import sys
import threading
import time
from collections import deque
from ctypes import wintypes

from eeglab_desktop.system.input_times import stamp_age_s

assert sys.platform == "win32"

_TICK_MS = 16
_WM_QUIT, _WM_INPUT, _HWND_MESSAGE, _RID_INPUT, _REMOVE = 0x12, 0xFF, -3, 0x10000003, 0x1  # from winuser.h
_DESKTOP_PAGE, _MOUSE, _KEYBOARD = 1, 2, 6
_HEADER_BYTES = struct.calcsize("IIPP")
_MOUSE_CHANGES = {0x1: (1, True), 0x2: (1, False), 0x4: (2, True), 0x8: (2, False)}  # virtual key, and whether down


class _Device(ctypes.Structure):
    _fields_ = (
        ("page", wintypes.USHORT),
        ("usage", wintypes.USHORT),
        ("flags", wintypes.DWORD),
        ("target", wintypes.HWND),
    )


def _changes(raw_input: bytes) -> list[tuple[int, bool]]:
    """The virtual keys that a RAWINPUT names, each with whether it went down."""
    if struct.unpack_from("I", raw_input)[0] == 1:
        _, flags, _, virtual_key = struct.unpack_from("4H", raw_input, _HEADER_BYTES)
        return [(virtual_key, not flags & 1)]
    (buttons,) = struct.unpack_from("H", raw_input, _HEADER_BYTES + 4)
    return [change for flag, change in _MOUSE_CHANGES.items() if buttons & flag]


class RawInputListener:
    """Keeps the last few keys and clicks in memory. It gets them only while this program is in front."""

    def __init__(self) -> None:
        self._user, self._kernel = ctypes.WinDLL("user32"), ctypes.WinDLL("kernel32")
        self._user.CreateWindowExW.restype = wintypes.HWND
        self._seen: deque[tuple[tuple[int, bool], int, float]] = deque(maxlen=128)
        self._is_ready = threading.Event()
        self._thread = threading.Thread(target=self._run, name="raw input", daemon=True)
        self._thread.start()
        self._is_ready.wait(2)

    def _register(self, flags: int, window: int | None) -> None:
        devices = (_Device * 2)(*(_Device(_DESKTOP_PAGE, usage, flags, window) for usage in (_MOUSE, _KEYBOARD)))
        self._user.RegisterRawInputDevices(devices, 2, ctypes.sizeof(_Device))

    def _run(self) -> None:
        user, message, buffer = self._user, wintypes.MSG(), ctypes.create_string_buffer(64)
        window = user.CreateWindowExW(0, "STATIC", None, 0, 0, 0, 0, 0, wintypes.HWND(_HWND_MESSAGE), None, None, None)
        self._register(0, window)
        self._is_ready.set()
        while user.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
            seen, size = time.perf_counter(), wintypes.UINT(len(buffer))
            if message.message == _WM_INPUT:
                handle = wintypes.HANDLE(message.lParam)
                if user.GetRawInputData(handle, _RID_INPUT, buffer, ctypes.byref(size), _HEADER_BYTES) > 0:
                    self._seen.extend((change, message.time, seen) for change in _changes(buffer.raw))
            user.DispatchMessageW(ctypes.byref(message))
        self._register(_REMOVE, None)
        user.DestroyWindow(wintypes.HWND(window))

    def age(self, stamp_ms: int, virtual_key: int, *, is_down: bool) -> tuple[float, str]:
        """By the listener, unless that missed the event or was itself held up for longer than a tick."""
        coarse_s = stamp_age_s(stamp_ms, self._kernel.GetTickCount())
        if coarse_s is None:
            return 0.0, "window"
        for change, its_stamp_ms, seen in self._seen.copy():
            is_it = change == (virtual_key, is_down) and abs(its_stamp_ms - stamp_ms) <= _TICK_MS
            if is_it and (age_s := time.perf_counter() - seen) > coarse_s - _TICK_MS / 1000:
                return age_s, "listener"
        return coarse_s, "system tick"

    def close(self) -> None:
        """End the thread."""
        self._user.PostThreadMessageW(self._thread.native_id, _WM_QUIT, 0, 0)
        self._thread.join(2)
