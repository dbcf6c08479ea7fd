"""How the kernels are compiled, and how their state is laid out in memory."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Record = Any  # one element of a structured array: the kernels read and write its fields as attributes
Array = NDArray[Any]

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
# The kernels allocate nothing, so they do without reference counts, which would cost more than the work. That
# option and the cache below are Numba's private matters: without them, the kernels are only slower.
with suppress(Exception):
    from numba.core.cpu import CPUTargetOptions

    _OPTIONS |= {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}

# Numba renews a cached function when its own file changes, but not when a function that it calls does.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_VERSION = hashlib.sha256(_SOURCES).hexdigest()[:8]


class _OptionalCache:
    """Numba's own cache, but one that is full, damaged or used wrongly costs only the time to compile again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._cache = import_module("numba.core.caching").FunctionCache(function)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._cache.load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(Exception):
                self._cache.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            self._cache.save_overload(*arguments)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper into the kernels that call it."""
    return numba.njit(function, forceinline=True, **_OPTIONS)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and cache beside the package or, if that is read-only, in the user's cache."""
    function.__qualname__ += f"_{_VERSION}"
    compiled: Any = numba.njit(function, **_OPTIONS)
    with suppress(Exception):  # no folder at all can be written, or Numba has changed
        compiled._cache = _OptionalCache(function)  # where `cache=True` puts Numba's own
    return compiled


def record_type(floats: str, integers: str) -> np.dtype[np.void]:
    """A structured type with the named float and integer fields."""
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype(fields, align=True)


def private_copy(template: Array) -> Array:
    """A copy that shares no cache line with other memory, so that threads do not slow each other."""
    margin = 128
    memory = np.empty(template.nbytes + 2 * margin, np.uint8)[margin:-margin]
    memory[:] = template.view(np.uint8)
    return memory.view(template.dtype)


def ring_size(entries: float) -> int:
    """The power of two above `entries`: in such a ring, a counter finds its slot with a bit mask."""
    return 1 << int(entries).bit_length()
