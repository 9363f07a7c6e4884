"""What stands in for the disk's limit, the sound device and the recorder's timer."""

import errno
import io
import os
import shutil
import threading
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from eeglab_desktop.acquisition import recorder
from eeglab_desktop.audio.player import SilentPlayer
from eeglab_desktop.station.equipment import Equipment
from eeglab_desktop.system import temporary

PLENTY, _BLOCK_BYTES = 2**36, 4096


class Disk:
    """Real files under `folder`, which can grow by `room` bytes. A write that does not fit stores a scrap and fails.

    Closing a file that has no name gives its room back.
    """

    def __init__(self, folder, stack):
        self.folder, self.room = folder, PLENTY
        disk, real_open, real_mkdir, real_usage = self, io.open, os.mkdir, shutil.disk_usage

        class File(io.FileIO):
            is_nameless = False

            def write(self, content):
                if disk.holds(self.place):
                    if len(content) > disk.room:
                        super().write(bytes(content)[: min(7, len(content) - 1)])
                        disk.refuse(self.place)
                    disk.room -= len(content)
                return super().write(content)

            def close(self):
                if not self.closed and self.is_nameless and disk.holds(self.place):
                    disk.room += os.fstat(self.fileno()).st_size
                super().close()

        def open_file(path, mode="r", buffering=-1, *others, **options):
            if "b" not in mode or mode == "rb" or isinstance(path, int):
                return real_open(path, mode, buffering, *others, **options)
            file = File(os.fspath(path), mode.replace("b", ""), opener=options.get("opener"))
            file.place, file.is_nameless = path, "opener" in options  # as temporary files have
            return (io.BufferedRandom if "+" in mode else io.BufferedWriter)(file) if buffering else file

        def mkdir(path, *others, **options):
            if self.room < _BLOCK_BYTES and self.holds(path) and not Path(path).exists():
                self.refuse(path)
            real_mkdir(path, *others, **options)

        def disk_usage(path):
            return real_usage(path)._replace(free=self.room if self.holds(path) else PLENTY)

        stack.enter_context(mock.patch.object(io, "open", open_file))
        stack.enter_context(mock.patch.object(temporary, "open", open_file, create=True))
        stack.enter_context(mock.patch.object(os, "mkdir", mkdir))
        stack.enter_context(mock.patch.object(shutil, "disk_usage", disk_usage))

    def holds(self, path):
        return os.fsdecode(path).startswith(str(self.folder))

    def refuse(self, path):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))


class Headphones(SilentPlayer):
    """Keeps time and makes no sound. `onsets` are the true ones, and `moves` the times at which it was unplugged."""

    name, silent = "headphones", False

    def __init__(self, clock, stack):
        super().__init__(clock)
        self.onsets, self.moves = [], []
        stack.enter_context(mock.patch.object(Equipment, "open_player", lambda _: self))

    def play(self, clip):
        self.onsets.append((self._clock.now(), clip.song.stimulus))
        return super().play(clip)

    def unplug(self):
        self.moved = "The sound has moved from the headphones to the speakers."
        self.moves.append(self._clock.now())

    def is_alive(self):
        return not self.moved


class RecorderTimer:
    """The recorder's own thread runs its own loop, but waits on the manual clock, and is waited for in turn."""

    def __init__(self, clock, stack):
        self._clock, self._due, self._is_set = clock, None, False
        self._go, self._waiting = threading.Semaphore(0), threading.Semaphore(0)
        threads = SimpleNamespace(**vars(threading) | {"Event": lambda: self})
        stack.enter_context(mock.patch.object(recorder, "threading", threads))

    def wait(self, timeout_s):
        self._due = self._clock.now() + timeout_s
        self._waiting.release()
        self._go.acquire()
        return self._is_set

    def set(self):
        self._is_set = True
        self._go.release()

    def wait_for_recorder(self):
        assert self._waiting.acquire(timeout=60), "the recorder hangs"

    def run_if_due(self):
        if not self._is_set and self._clock.now() >= self._due:
            self._go.release()
            self.wait_for_recorder()
