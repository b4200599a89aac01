"""One BLAS thread for the length of a run."""

from contextlib import AbstractContextManager
from functools import cache

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


def single_blas_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread inside a `with` block.

    A run makes many small calls. Threads slow those even on an idle machine, and several times over
    on a busy one; they also make the last bits depend on the number of cores.
    """
    return _controller().limit(limits=1, user_api="blas")
