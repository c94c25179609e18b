"""Pairs of integers in NumPy arrays, and what can be done with them inside one task.

A block has the shape (2, n): row 0 holds each pair's first node and row 1 its second.
Nothing here knows of Spark.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Block: TypeAlias = NDArray[np.signedinteger[Any]]
Nodes: TypeAlias = NDArray[np.signedinteger[Any]]
