"""Runs a user's force so that it leaves the caller's working folder and imports unchanged.

The working folder, `sys.path` and `sys.modules` belong to the whole process. A force's own versions
of them are therefore put in place only while its code runs, and only one force runs at a time.

A force's neighbours are the modules and packages that its file imports from the same folder.
"""

import logging
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import machinery
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.forcing import Acceleration
from pbh_flyby.forces.neighbours import find_neighbours, folder_of

_ONE_AT_A_TIME = threading.RLock()


class Isolation:
    """A separate working folder for a user's function, which is remembered from call to call."""

    def __init__(self) -> None:
        self._working_folder: Path | None = None

    def wrap(self, function: Acceleration) -> Acceleration:
        """Return a function that makes each call of the given one inside this isolation."""

        def isolated(time_d: Floats, position: Floats, velocity: Floats) -> Floats:
            with self.entered():
                return function(time_d, position, velocity)

        return isolated

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Change to the function's working folder, and change back to the caller's on leaving."""
        with _ONE_AT_A_TIME:
            callers = _working_folder()
            try:
                if self._working_folder not in (None, callers):
                    os.chdir(str(self._working_folder))
                yield
            finally:
                self._working_folder = _working_folder()
                if callers and callers != self._working_folder:
                    os.chdir(callers)


class ScriptIsolation(Isolation):
    """An isolation for a force that is defined in a file, which also keeps its imports separate.

    The file can import its neighbours. They are in `sys.modules` only while the force runs, so
    other code never sees them.
    """

    def __init__(self, script: Path, module: ModuleType) -> None:
        super().__init__()
        self._script, self._folder = script, folder_of(script).resolve()
        with _ONE_AT_A_TIME:
            found = find_neighbours(script)
            self._names = {name for name in found if self._takes_precedence(name, found[name])}
        self._names.add(module.__name__)
        # The force's own module is listed too, because a dataclass looks up its module by name.
        self._modules = {module.__name__: module}
        self._added_paths: list[str] = []

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Put the force's modules and search paths in place, and restore the caller's after."""
        with super().entered():
            callers_modules, callers_path = self._remove_modules(), list(sys.path)
            sys.modules.update(self._modules)
            sys.path[:0] = self._added_paths
            sys.meta_path.insert(0, self)
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                self._modules = self._remove_modules()
                sys.modules.update(callers_modules)
                self._restore_path(callers_path)

    def find_spec(
        self, name: str, path: Sequence[str] | None, _target: ModuleType | None = None, /
    ) -> machinery.ModuleSpec | None:
        """Return the spec of a neighbour or of its submodule, or None for any other module.

        Python's import system calls this method.
        """
        if name.partition(".")[0] not in self._names:
            return None
        compiled = machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES
        for folder in path or [str(self._folder)]:
            finder = machinery.FileFinder(folder, compiled, (NeighbourLoader, [".py"]))
            if spec := finder.find_spec(name):
                return spec
        return None

    def _takes_precedence(self, name: str, files: list[Path]) -> bool:
        """Return whether a neighbour is loaded in place of any other module of the same name.

        As when Python runs a script, an installed module takes precedence over a folder that has no
        `__init__.py`. A compiled library cannot be loaded twice. If the caller has already imported
        the same copy of it, the force shares that copy.
        """
        try:
            other = getattr(find_spec(name), "origin", None)
        except ValueError:  # The caller has a module of this name that has no spec.
            other = None
        if other is None:
            return True
        paths = {path.resolve() for path in files}
        if Path(other).resolve() in paths:
            return name not in sys.modules or all(path.suffix == ".py" for path in files)
        in_folder = any(path.parent.resolve() == self._folder for path in files)
        return in_folder or (self._folder / name / "__init__.py").is_file()

    def _remove_modules(self) -> dict[str, ModuleType]:
        """Take the modules with the neighbours' names out of `sys.modules`, and return them."""
        names = [name for name in list(sys.modules) if name.partition(".")[0] in self._names]
        return {name: sys.modules.pop(name) for name in names}

    def _restore_path(self, callers: list[str]) -> None:
        """Remove the entries that the force added to `sys.path`, and save them for its next call.

        An entry inside Python's own installation stays, because a library added it.
        """
        new = [entry for entry in sys.path if entry not in callers]
        libraries = [entry for entry in new if Path(entry).is_relative_to(sys.prefix)]
        added = [entry for entry in new if entry not in libraries]
        for entry in added:
            if entry not in self._added_paths and Path(entry).resolve() != self._folder:
                logging.getLogger(__name__).warning(
                    "%s: adds %s to sys.path. A change to a module there is not noticed; "
                    "import the module from a package beside the force's file instead",
                    self._script,
                    entry,
                )
        sys.path[:], self._added_paths = callers + libraries, added


class NeighbourLoader(machinery.SourceFileLoader):
    """A loader that compiles a module from its source, and neither reads nor writes bytecode.

    Python's usual loader would reuse stale bytecode after an edit that changes neither the file's
    size nor its modification time.
    """

    def get_code(self, _name: str, /) -> CodeType:
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)


def _working_folder() -> Path | None:
    """Return the working folder, or None if it has been deleted."""
    with suppress(OSError):
        return Path.cwd()
    return None
