"""Small dense matrices are quicker on one thread, and round the same way in every run."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any


def one_blas_thread() -> AbstractContextManager[Any]:
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401, so that its BLAS is found too
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
