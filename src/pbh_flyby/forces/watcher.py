"""Records which files a user's force reads, by listening to Python's audit events.

An audit hook cannot be removed, so it is installed only in the force's own process.
"""

# Unlike the methods of Path, the functions of os.path accept any text, such as a long docstring.
# ruff: noqa: PTH111, PTH112, PTH113

import os
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType
from typing import Any

from pbh_flyby.files.user_file import Reads, stamps_of

_PACKAGE = str(Path(__file__).parents[1])
# The files in these folders belong to the system, to Python or to this package, not to the user.
_NOT_FOLLOWED = ("/dev", "/proc", "/sys", sysconfig.get_path("stdlib"), _PACKAGE)
_LIBRARIES = {"site-packages", "dist-packages"}


class Watcher:
    """An audit hook that collects in `reads` the modules, data files and folders that are read.

    A file that is looked for and not found counts too, since creating it may change the force.
    """

    def __init__(self) -> None:
        self.reads: Reads = {}
        self._opened: set[str] = set()  # the files whose contents were certainly read
        self._made: set[Path] = set()  # the files and folders that the force makes itself
        self._callers_path = set(sys.path)

    def __call__(self, event: str, arguments: tuple[Any, ...]) -> None:
        match event, arguments:
            case "open", (str() | bytes() | os.PathLike() as file, _, flags):
                self._open(_absolute(file), flags)
            case "import", (name, None, *_) if "." not in name:
                for folder in set(sys.path) - self._callers_path | {sys.path[0]}:
                    self._note(_absolute(folder) / f"{name}.py")
                    self._note(_absolute(folder) / name / "__init__.py")
            case "import", (_, str() as file, *_):  # This is a compiled module.
                self._note(_absolute(file))
            case "ctypes.dlopen" | "sqlite3.connect", (str() | os.PathLike() as file,):
                self._note(_absolute(file))
            case "os.rename", (_, file, *_):
                self._note_made(_absolute(file))
            case "os.mkdir", (folder, *_) if not os.path.isdir(folder):
                self._note_made(_absolute(folder))
            case "os.listdir" | "os.scandir", (folder,) if not isinstance(folder, int):
                # Python lists each folder that it imports from, whatever the force needs there.
                if "importlib" not in sys._getframe(1).f_code.co_filename:
                    self._note(_absolute(folder or "."), end="/")
            case "exec", (CodeType() as code,):
                self._note_named_files(code)

    def _open(self, path: Path, flags: int) -> None:
        file = str(path)
        if path.suffix == ".pyc" and path.parent.name == "__pycache__" and is_users(path):
            # Python now compiles the source. It would otherwise use stale bytecode after an edit
            # that changes neither the source's size nor its modification time.
            raise FileNotFoundError(file)
        if flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            self._note_made(path)
        elif not os.path.isdir(path):
            self._note(path)
            if self.reads.get(file):
                self._opened.add(file)

    def _note_made(self, path: Path) -> None:
        """Stop following a file that the force writes, unless it has read the former contents."""
        if str(path) not in self._opened:
            self._made.add(path)
            for file in (f"{path}", f"{path}/"):
                self.reads.pop(file, None)

    def _note_named_files(self, code: CodeType) -> None:
        """Note each file that a string in the user's code names, from here or from its folder.

        A compiled library such as HDF5, or another program, opens files without an audit event.
        """
        source = _absolute(code.co_filename)
        if is_users(source) and os.path.isfile(source):
            for text in _strings_in(code):
                for path in (_absolute(os.path.expanduser(text)), source.parent / text):
                    if os.path.isfile(path):
                        self._note(path)

    def _note(self, path: Path, end: str = "") -> None:
        file = f"{path}{end}"
        is_new = file not in self.reads and self._made.isdisjoint([path, *path.parents])
        if is_new and is_users(path) and "__pycache__" not in path.parts:
            self.reads[file] = stamps_of(file)


def is_users(path: Path) -> bool:
    """Return whether a path is outside the system's files and the installed libraries."""
    return _LIBRARIES.isdisjoint(path.parts) and not any(map(path.is_relative_to, _NOT_FOLLOWED))


def _absolute(file: Any) -> Path:
    try:
        return Path(os.fsdecode(file)).absolute()
    except FileNotFoundError:  # The working folder has been deleted, so it holds no files.
        return Path(os.devnull)


def _strings_in(constant: object) -> Iterator[str]:
    """Yield the strings that are written in a piece of code, including those in its functions."""
    if isinstance(constant, str):
        yield constant
    elif isinstance(constant, CodeType):
        yield from _strings_in(constant.co_consts)
    elif isinstance(constant, tuple | frozenset):
        for each in constant:
            yield from _strings_in(each)
