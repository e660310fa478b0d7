"""Writing a file whole or not at all."""

import os
import secrets
import shutil
import stat
from contextlib import suppress
from pathlib import Path

from fdgen.errors import InputError


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> Path:
    """Write `content` (text as UTF-8) so that a failure or Ctrl-C leaves whatever was there before."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        given = Path(path)
    except TypeError:
        raise InputError(f"A path is text or a pathlib.Path, not {type(path).__name__}.") from None
    try:
        if given.exists() and not given.is_file():
            given.write_bytes(data)  # a pipe or a device must not be replaced; a folder fails here
        elif given.exists() and _is_read_only(given):
            raise PermissionError("the file is read-only. Choose another name, or make it writable")
        else:
            _replace(given.resolve(), data)
    except FileNotFoundError:
        raise InputError(f"Cannot write {given}: the folder {given.parent} does not exist.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot write {given}: {getattr(error, 'strerror', None) or error}.") from None
    return given


def _is_read_only(path: Path) -> bool:
    """Renaming over a file asks only its folder. The mode is read too, since the superuser has access to anything."""
    return not (os.access(path, os.W_OK) and path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def holds_other_work(path: Path, signature: str) -> bool:
    """Whether a file is there that is neither empty nor begins with `signature`."""
    try:
        with path.open("rb") as file:
            start = file.read(len(signature))
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, ValueError):
        return False  # writing says what is wrong with such a path
    except OSError:
        return True
    return start not in (b"", signature.encode())
