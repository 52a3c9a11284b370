"""Numba's cache of machine code, without the parts of loading that only compiling needs.

Those take most of its time.
"""

from typing import Any

from llvmlite import binding
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys


class _MachineCodeOnly(CompileResultCacheImpl):
    def reduce(self, compiled: Any) -> Any:
        """No compiled code calls an entry point, so Numba needs only one name of its bitcode.

        Nor does any hold a Python object, for which its callees would need their environments.
        """
        (name, kind, (machine_code, _)), *description, _ = super().reduce(compiled)
        stub = binding.parse_assembly(f'@"{compiled.fndesc.llvm_cpython_wrapper_name}" = global i8 0')
        return (name, kind, (machine_code, stub.as_bitcode())), *description, ()


class EntryPointCache(FunctionCache):
    _impl_class = _MachineCodeOnly

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import and register everything that it can compile."""
        rtsys.initialize(context)  # unpacking an array calls into this runtime
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def holds(self, signature: Any, context: Any) -> bool:
        return self._index_key(signature, context.codegen()) in self._cache_file._load_index()
