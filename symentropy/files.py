"""Files are written whole or not at all."""

import csv
import io
import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from symentropy.errors import ParameterError


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Rows as CSV, in which a double reads back exactly."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(rows)
    return stream.getvalue()


def write_whole(path: str | Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that a reader or a crash never meets half of it."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if Path(path).is_char_device() or Path(path).is_fifo():  # a rename would destroy these
            Path(path).write_bytes(data)
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        raise ParameterError(f"cannot write {path}: {error.strerror}") from None


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode & 0o777)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
