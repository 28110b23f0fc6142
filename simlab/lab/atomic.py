"""Files that are either whole or absent, whenever the process dies and however full the disk."""

import contextlib
import uuid
from pathlib import Path

PARTIAL = ".*.partial"


def write_bytes(path: Path, content: bytes) -> None:
    partial = path.with_name(PARTIAL.replace("*", uuid.uuid4().hex))
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except BaseException as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        if isinstance(error, OSError):
            error.filename = str(path)
        raise
