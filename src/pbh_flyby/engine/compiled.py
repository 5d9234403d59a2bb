"""Decorators that compile the inner loops with Numba, and a disk cache for their machine code."""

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
    """Compile a function for this processor, to run on one thread, and cache its machine code.

    The compiler is not allowed to reorder sums, so a flyby's result does not depend on the batch
    that the flyby is in.
    """
    dispatcher = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # neither the package nor the home folder can be written to
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a helper function so that it is inlined into each compiled function that calls it.

    The helper must not allocate arrays, because Numba's reference counting is turned off for it.
    """
    options = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**_OPTIONS, **options)(function))


class _Cache(FunctionCache):
    """A cache with one file for each function, version of the code, processor and signature.

    It replaces Numba's own cache, which has two faults. That cache notices changes only in the
    function's own file, although constants from other files are compiled in. Its entries also share
    one index file, which two processors can try to update at the same time.

    If an entry of this cache cannot be read or written, the function is simply compiled again.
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
