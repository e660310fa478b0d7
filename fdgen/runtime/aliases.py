"""Names for the types that most routines share."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Axes = dict[str, Array]  # each space variable's nodes
Domain = dict[str, tuple[float, float]]  # each variable's start and end
Values = dict[str, Any]  # each parameter's number or function
Bands = dict[Any, Array]  # a matrix: for each offset from a row's own node, that entry of every row
Solver = Callable[[Array], Array]  # from residuals to corrections
Callback = Callable[[Any], object] | None
