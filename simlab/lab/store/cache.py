"""An experiment's folder: its lock, and its cache of finished cells."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

import filelock

from simlab.io.files import PARTIAL, write_bytes
from simlab.lab.store.record import is_intact


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """One writer at a time. The system frees the lock when a process dies, however it dies."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / ".lock")
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        print(f"simlab: waiting for another run to finish with {folder}", file=sys.stderr, flush=True)
        lock.acquire()
    try:
        for leftover in (*folder.glob(PARTIAL), *folder.glob(f"cells/{PARTIAL}")):
            leftover.unlink()
        yield
    finally:
        lock.release()


class Cache:
    """Nothing is flushed to the disk by force: a cell torn by a power cut fails its checksum."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder / "cells"
        self.damaged = 0

    def load(self, key: str) -> bytes | None:
        try:
            content = (self.folder / key).read_bytes()
        except OSError:
            return None
        if is_intact(key, content):
            return content
        self.damaged += 1
        return None

    def save(self, key: str, content: bytes) -> None:
        self.folder.mkdir(exist_ok=True)
        write_bytes(self.folder / key, content)
