"""Names for the array types used throughout."""

from typing import Any

import numpy.typing as npt

# NumPy's stubs infer different element types from release to release, so the aliases only say
# what is meant.
Floats = npt.NDArray[Any]
Ints = npt.NDArray[Any]
Mask = npt.NDArray[Any]
