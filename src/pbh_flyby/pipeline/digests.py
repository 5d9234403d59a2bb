"""SHA-256 digests of files. The digest of a large file is cached until the file changes."""

import hashlib
from contextlib import suppress
from pathlib import Path

LARGE_BYTES = 2**20


def digest_of_text(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()


def digest_of(path: Path, cache: Path) -> str | None:
    """Return a file's or folder's digest, or None if unreadable. `cache` is the cache's folder."""
    try:
        if path.is_dir():
            files = sorted(each for each in path.iterdir() if not each.name.startswith("."))
            return digest_of_text(repr([(each.name, digest_of(each, cache)) for each in files]))
        return _cached(path, cache) if path.stat().st_size > LARGE_BYTES else _read(path)
    except OSError:
        return None


def _cached(path: Path, cache: Path) -> str:
    """Return a digest, from the cache if it is current. Any edit changes a file's ctime."""
    stat, note = path.stat(), cache / digest_of_text(str(path))
    state = f"{stat.st_ino} {stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}"
    with suppress(OSError):
        digest, _, noted = note.read_text().partition(" ")
        if noted == state:
            return digest
    digest = _read(path)
    with suppress(OSError):
        cache.mkdir(parents=True, exist_ok=True)
        note.write_text(f"{digest} {state}")
    return digest


def _read(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
