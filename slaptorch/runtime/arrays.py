"""Names for the array types in signatures, and for the special values in arrays.

Every kernel imports this file, so any change to it compiles them all anew.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

NOWHERE = -1
"""The index of no location, batch or product."""
ANY_ZONE = 0
"""The zone code of a product that may go anywhere."""
