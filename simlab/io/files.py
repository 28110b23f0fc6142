"""Reading files as editors and Windows save them, and writing files that are either whole or absent."""

import codecs
import contextlib
import os
import tempfile
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from analytic import checks
from analytic.errors import InvalidArgument

PARTIAL = ".*.partial"

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def as_path(name: str, value: Any) -> Path:
    checks.instance(name, value, str, os.PathLike)
    return Path(value).expanduser()


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InvalidArgument(f"{path}: cannot be read: {reason}") from None
    if len(content) > limit:
        raise InvalidArgument(f"{path}: is larger than the limit of {limit:,} bytes")
    return content


def read_text(path: Path, limit: int) -> str:
    """With plain line ends. A legacy code page is refused, since the file does not say which it is."""
    content = read_bytes(path, limit)
    # With no mark, the zero byte of a first ASCII character shows UTF-16 (YAML 1.2, section 5.2).
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(content[:2].find(0), "utf-8")
    encoding = marked_encoding(content) or unmarked
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        byte = content[error.start : error.start + 1].hex()
        raise InvalidArgument(
            f"{path}:{line}: byte 0x{byte} is not {encoding.upper()} text; save the file as UTF-8"
        ) from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def marked_encoding(content: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if content.startswith(mark)), None)


def prepare_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path | str | None]) -> None:
    """Fail before the work, not after it, and never write one of `names` over an input."""
    outputs = [(folder / name).resolve() for name in names]
    for path in (Path(given) for given in inputs if given):
        if path.resolve() in outputs:
            raise InvalidArgument(f"out {folder} holds the input {path.name}, which would be replaced")
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()


def write_bytes(path: Path, content: bytes) -> None:
    """All or nothing, whenever the process dies and however full the disk."""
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
