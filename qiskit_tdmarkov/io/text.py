"""Files as text, whatever saved them, and saving without the risk of losing a file."""

import codecs
import os
import shutil
from pathlib import Path
from uuid import uuid4

MAX_FILE_BYTES = 2**30
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or an archive: export the table as CSV",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which is never opened",
    (b"\x93NUMPY", b"\x89HDF"): "an array file: read it yourself and use from_channels",
    (b"\x1f\x8b", b"BZh9"): "compressed: unpack it first",
}


def _encoding(head: bytes) -> str:
    for encoding, marks in _MARKS.items():
        if head.startswith(marks):
            return encoding
    for marks, kind in _NOT_TEXT.items():
        if head.startswith(marks):
            raise ValueError(f"the file is {kind}")
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) and head.count(0) < 0.6 * len(head):
            return encoding
    if 0 in head:
        raise ValueError("the file is not text")
    return "utf-8"


def read_text(path: Path, max_table_bytes: int) -> str:
    """The text of a file. A file that is not JSON is held to the smaller limit."""
    with path.open("rb") as file:
        head = file.read(4096)
        encoding = _encoding(head)
        limit = MAX_FILE_BYTES if is_json(head.decode(encoding, "ignore")) else max_table_bytes
        too_large = os.fstat(file.fileno()).st_size > limit
        content = b"" if too_large else head + file.read(limit)
    if too_large or len(content) > limit:
        raise ValueError(f"the file must be at most {limit // 2**20} MiB")
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding == "utf-8":
            # Labels and numbers are ASCII, and the Windows code pages agree on the micro sign.
            return content.decode("cp1252", "backslashreplace")
        raise ValueError(f"the file is cut off or damaged at byte {error.start}") from error


def is_json(text: str) -> bool:
    """Whether text opens as a JSON object or a list of them would."""
    return "".join(text[:200].split()).startswith(("{", "[{", "[[", "[]"))


def write_text(path: Path, text: str) -> None:
    """Write a file so that an interruption leaves the old one, or none, but never a part."""
    path = path.resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot save {path.name}: there is no folder {path.parent}")
    draft = path.with_name(f".{uuid4().hex}.tmp")
    try:
        with draft.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
