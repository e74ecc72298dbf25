"""The kinds of array that pass between modules."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Faults = NDArray[np.uint8]  # a `Fault` code for each row
Geometries = NDArray[Any]  # Shapely objects, and None for a missing one
Pair = tuple[Floats, Floats]  # x and y, or longitude and latitude


Bytes = NDArray[np.uint8]
