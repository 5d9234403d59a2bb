"""Atomic writes: a file appears under its name only once it is complete."""

import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pbh_flyby.errors import UserError

File = str | os.PathLike[str]


@contextmanager
def writing(file: File) -> Iterator[Path]:
    """Yield a hidden temporary path to write to, and rename it to `file` when the block ends.

    The bytes are flushed to the disk before the rename. If the block fails, the temporary file is
    deleted and `file` is left as it was. Temporary files that earlier attempts to write `file` left
    behind are deleted too.
    """
    final = Path(file)
    partial = final.with_name(f".{final.name}.{os.getpid()}.partial")
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        for abandoned in final.parent.glob(f".{glob.escape(final.name)}.*.partial"):
            abandoned.unlink(missing_ok=True)
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(final)
    except OSError as error:
        raise UserError(f"{final}: could not be written: {error.strerror or error}") from error
    finally:
        if partial.exists():
            partial.unlink()
