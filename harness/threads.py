"""One BLAS thread: more only slow matrices this small, and make the last bits vary."""

from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController


def one_thread() -> Any:
    """A context manager."""
    return _controller().limit(limits=1)


@lru_cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401 - its BLAS may be another than NumPy's, and must be found too

    return ThreadpoolController()
