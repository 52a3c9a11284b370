"""Numba decorators that take their signatures from the annotations.

Compiled code sees a `Struct` as a record of raw pointers, so it counts no references and checks no index.
Python calls the compiled entry points directly, which skips the type dispatch.
"""

import ctypes
import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, models, register_model, unbox

from esblab.kernel.cache import EntryPointCache
from esblab.kernel.structs import Indices, Reals, Struct
from esblab.model.arrays import Flags, Floats, Ints

Function = TypeVar("Function", bound=Callable[..., Any])
AnyStruct = TypeVar("AnyStruct", bound=Struct)
Rectangle = tuple[float, float, float, float]  # the ends of two intervals
Curve = tuple[int, float, float]  # a function's kind, its parameter and a sign

_PACKAGE = Path(__file__).parents[1]
_FROZEN = ("model/tolerances.py", "functions/*.py")  # plain Python, which compiled code takes in
_HAS_COMPILED_CODE = re.compile(rb"kernel\.compiler import|from numba")
_TYPES: dict[Any, Any] = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    Reals: types.CPointer(types.float64),
    Indices: types.CPointer(types.int64),
    Rectangle: types.UniTuple(types.float64, 4),
    Curve: types.Tuple((types.int64, types.float64, types.float64)),
    # Only entry points take NumPy's arrays. Nothing checks that one is contiguous and of this very type.
    Floats: types.Array(types.float64, 1, "C"),
    Ints: types.Array(types.int64, 1, "C"),
    Flags: types.Array(types.boolean, 1, "C"),
}
_njit: Any = numba.njit  # its type stubs lack the options below
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


class Record(types.Record):
    """A record that may hold pointers, for which NumPy has no type."""

    @property
    def dtype(self) -> Any:
        return np.dtype((np.void, self.size))


register_model(Record)(models.RecordModel)


@unbox(Record)
def _unbox_struct(kind: Any, struct: Any, c: Any) -> Any:
    """Take the struct's own buffer, which is quicker than Numba's way. The caller keeps the struct alive."""
    buffer = c.pyapi.alloca_buffer()
    has_failed = cgutils.is_not_null(c.builder, c.pyapi.get_buffer(struct, buffer))
    address = c.builder.load(c.builder.bitcast(buffer, cgutils.voidptr_t.as_pointer()))  # its first field
    with c.builder.if_then(c.builder.not_(has_failed), likely=True):
        c.pyapi.release_buffer(buffer)
    return NativeValue(c.builder.bitcast(address, c.context.get_value_type(kind)), is_error=has_failed)


def struct(*folders: str) -> Callable[[type[AnyStruct]], type[AnyStruct]]:
    """Let compiled code take this struct. An edit to such code in these folders compiles it again."""

    def register(kind: type[AnyStruct]) -> type[AnyStruct]:
        kind.lay_out()
        fields: list[Any] = [
            (name, {"type": _TYPES[field], "offset": getattr(kind, name).offset})
            for name, field in kind.__annotations__.items()
        ]
        # Numba's cache watches only an entry point's own file. A hash in the type makes it watch them all.
        fields.append((f"source_{source_digest(*folders)}", {"type": types.int64, "offset": 0}))
        _TYPES[kind] = Record(fields, ctypes.sizeof(kind), True)
        return kind

    return register


def source_digest(*folders: str) -> str:
    frozen = (path.read_bytes() for pattern in _FROZEN for path in sorted(_PACKAGE.glob(pattern)))
    sources = (*map(_compiled_sources, folders), *frozen)
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]


def _compiled_sources(folder: str) -> bytes:
    sources = (path.read_bytes() for path in sorted((_PACKAGE / folder).glob("*.py")))
    if found := b"".join(filter(_HAS_COMPILED_CODE.search, sources)):
        return found
    # After a move, an edit would go unnoticed, and stale machine code would run.
    raise ValueError(f"a struct names the folder {folder!r}, which has no compiled code")


def _argument_types(function: Callable[..., Any]) -> tuple[Any, ...]:
    return tuple(_TYPES[kind] for name, kind in function.__annotations__.items() if name != "return")


class _CompiledOnDemand:
    """Numba hears of the function only when it compiles a caller, so a start from the cache is quicker."""

    def __init__(self, function: Any, **options: Any) -> None:
        self.py_func, self._options = function, options

    @cached_property
    def _dispatcher(self) -> Any:
        dispatcher = _njit(self.py_func, no_cpython_wrapper=True, **_OPTIONS, **self._options)
        resolve, arguments = dispatcher.get_call_template, _argument_types(self.py_func)
        # Left alone, Numba compiles one copy for each constant that a caller passes.
        dispatcher.get_call_template = lambda *_: resolve(arguments, {})
        return dispatcher

    @property
    def _numba_type_(self) -> Any:
        return self._dispatcher._numba_type_


def compiled(function: Function) -> Function:
    """A function that only compiled code calls. Its arithmetic is strict IEEE."""
    return cast(Function, _CompiledOnDemand(function, fastmath=False))


def compiled_formula(formula: Function, name: str) -> Function:
    """A function of two doubles, such as a lambda. Machine code is linked by name, so it needs its own."""
    formula.__qualname__, formula.__annotations__ = name, {"x": float, "p": float}
    return compiled(formula)


def inlined(function: Function) -> Function:
    return cast(Function, _CompiledOnDemand(function, fastmath=False, forceinline=True))


class EntryPoint:
    """A compiled function that Python calls as `.run(...)` after `load_kernel`. It releases the GIL.

    It must take a struct, or the cache would not notice an edit to what it calls.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.arguments = _argument_types(function)
        self.dispatcher = _njit(function, nogil=True, **_OPTIONS)
        with suppress(RuntimeError):  # no folder can be written, so each process compiles
            self.dispatcher._cache = EntryPointCache(function)
        _unloaded.append(self)

    @cached_property
    def run(self) -> Callable[..., Any]:
        return self.dispatcher.compile(self.arguments)

    @property
    def is_cached(self) -> bool:
        cache = self.dispatcher._cache
        return isinstance(cache, EntryPointCache) and cache.holds(self.arguments, self.dispatcher.targetctx)


_unloaded: list[EntryPoint] = []


def defer_loading() -> None:
    """Let each cached entry point load at its first call, on the solve's clock. A small solve calls few."""
    _unloaded[:] = [entry for entry in _unloaded if not entry.is_cached]


def load_kernel(on_compile: Callable[[], None] = lambda: None) -> None:
    """Load every entry point from the cache. Call `on_compile` once if any has to be compiled."""
    if not _unloaded:
        return
    from numba.core import event
    from numba.core.compiler_lock import global_compiler_lock

    class Announcer(event.Listener):
        announced = False

        def on_start(self, _: Any) -> None:
            if not self.announced:
                self.announced = True
                on_compile()

        def on_end(self, _: Any) -> None:
            pass

    with global_compiler_lock, event.install_listener("numba:compile", Announcer()):
        while _unloaded:
            _ = _unloaded[-1].run
            _unloaded.pop()
