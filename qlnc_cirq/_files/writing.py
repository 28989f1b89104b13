"""Writes a file whole or not at all."""

import os
import shutil
from pathlib import Path

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.text import PathLike


def check_writable(path: PathLike) -> None:
    """Fails early, so that a long search is not lost to a mistyped path."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise QLNCError(f"Cannot write to {brief(path)}. Give a file's path.")
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        raise QLNCError(f"Cannot write {path}: it is a folder. Name a file.")
    if not os.path.isdir(target.parent):
        raise QLNCError(f"Cannot write {path}: its folder does not exist. Create it first.")


def write_file(path: PathLike, content: str | bytes) -> None:
    """Writes beside the target and renames, so that a failure leaves an earlier file intact."""
    check_writable(path)
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{os.urandom(16).hex()}.tmp")
    try:
        if target.exists() and not target.is_file():  # a pipe or a device must not be replaced
            target.write_bytes(data)
            return
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise QLNCError(f"Cannot write {path}: {error.strerror}. Nothing was changed.") from None
