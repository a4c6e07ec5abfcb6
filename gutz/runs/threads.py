"""The number of threads for linear algebra."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@contextmanager
def default_threads() -> Iterator[None]:
    """One thread, unless the environment asks for a number.

    The matrices are small, and on a busy machine idle threads slow a run threefold.
    """
    with threadpool_limits(None if any(name in os.environ for name in _VARIABLES) else 1):
        yield
