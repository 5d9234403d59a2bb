"""How the inner loops are compiled, and how their machine code is kept."""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from pbh_flyby.errors import UserError
from pbh_flyby.files.atomic import writing
from pbh_flyby.files.code import code_digest

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_CHECKSUM_BYTES = 32


def compiled(function: Function) -> Function:
    """Compile for this processor, on one thread, and cache the result.

    Sums keep their order: a flyby's result does not depend on its batch.
    """
    dispatcher = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # neither the package nor the home folder can be written to
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile as a part of each caller. It allocates nothing, so it counts no references."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**_OPTIONS, **options)(function))


class _Cache(FunctionCache):
    """One file for each function, version of the code, processor and signature.

    Numba's own cache checks only the function's file, though constants from other files are built
    in, and its entries share an index that two processors can race for. Here an entry that cannot
    be read or written only costs its compiling.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        self._stem = f"{function.__module__}.{function.__name__}"
        self._code = code_digest(Path(inspect.getfile(function)))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(OSError):
            content = self._file(sig, target_context.codegen()).read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                return self._impl.rebuild(target_context, pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if not self._impl.check_cachable(data):
            return
        payload = dumps(self._impl.reduce(data))
        with suppress(OSError, UserError):
            for entry in Path(self.cache_path).glob(f"{self._stem}-*.nbc"):
                if self._code not in entry.name:
                    entry.unlink(missing_ok=True)
            with writing(self._file(sig, data.codegen)) as path:
                path.write_bytes(hashlib.sha256(payload).digest() + payload)

    def _file(self, sig: Any, codegen: Any) -> Path:
        kinds = tuple(getattr(sig, "args", sig))
        made_for = (kinds, codegen.magic_tuple(), sys.version, numba.__version__, np.__version__)
        key = hashlib.sha256(repr(made_for).encode()).hexdigest()[:16]
        return Path(self.cache_path) / f"{self._stem}-{self._code}-{key}.nbc"
