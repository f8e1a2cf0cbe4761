"""Files are written whole or not at all."""

import csv
import io
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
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
    with _writing(path):
        if Path(path).is_char_device() or Path(path).is_fifo():  # a rename would destroy these
            Path(path).write_bytes(data)
        else:
            with _drafted(target := Path(path).resolve(), data) as draft:
                draft.replace(target)


def write_together(texts: Mapping[Path, str]) -> None:
    """Replace several plain files. All are drafted first; and if one cannot be put in place, the rest are put back."""
    with ExitStack() as drafts, ExitStack() as undoing:
        moves = []
        for path, text in texts.items():
            check_writable(path)
            with _writing(path):
                target = path.resolve()
                old = drafts.enter_context(_drafted(target, target.read_bytes())) if target.exists() else None
                moves.append((path, target, old, drafts.enter_context(_drafted(target, text.encode()))))
        for path, target, old, new in moves:
            with _writing(path):
                new.replace(target)
            undoing.callback(partial(old.replace, target) if old else target.unlink)
        undoing.pop_all()


def check_writable(path: Path) -> None:
    """Refuse, before any work, a path at which no plain file could be put."""
    if "\0" in str(path):
        raise ParameterError(f"cannot write {str(path)!r}: a path may not hold a null character")
    with _writing(path):
        target = Path(os.path.realpath(path))
        if os.path.lexists(target) and not target.is_file():
            raise ParameterError(f"cannot write {path}: it is not a plain file")
        folder = next(parent for parent in target.parents if os.path.lexists(parent))
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise ParameterError(f"cannot write {path}: {folder} is not a directory that may be written to")


@contextmanager
def _writing(path: str | Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ParameterError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def _drafted(target: Path, data: bytes) -> Iterator[Path]:
    """A hidden file beside the target, with its permissions. It is removed afterwards, unless it has been renamed."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode & 0o777)
        yield draft
    finally:
        draft.unlink(missing_ok=True)
