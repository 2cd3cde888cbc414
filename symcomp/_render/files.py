"""Files that are written whole or not at all."""

import os
import secrets
import shutil
from pathlib import Path

from symcomp._runtime.errors import InputError


def write_whole(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Write `data`, text as UTF-8. If that fails, what was at `path` stays as it was."""
    content = data.encode() if isinstance(data, str) else data
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(content)  # a pipe or a device must not be replaced
        else:
            _replace(Path(os.path.realpath(path)), content)
    except FileNotFoundError:
        raise InputError(f"cannot write {path}: its folder does not exist; create that first") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another path") from None


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".symcomp-{secrets.token_hex(6)}")
    if target.exists():
        target.open("ab").close()  # renaming would get round a file's write protection
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
