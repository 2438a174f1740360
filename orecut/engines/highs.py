"""One way to hand a linear or mixed-integer program to HiGHS."""

import highspy
import numpy as np
from scipy import sparse

from orecut.model.arrays import Floats, Ints


def ordering_rows(smaller: Ints, larger: Ints, columns: int) -> sparse.csr_array:
    """Rows x[smaller] − x[larger], to be held at or below zero."""
    count = len(smaller)
    entries = np.tile([1.0, -1.0], count), np.column_stack([smaller, larger]).ravel(), np.arange(0, 2 * count + 1, 2)
    return sparse.csr_array(entries, shape=(count, columns))


def maximiser(
    gain: Floats,
    columns: tuple[Floats, Floats],
    matrix: sparse.sparray,
    rows: tuple[Floats, Floats],
    integral: bool = False,
    **options: float | str | bool,
) -> highspy.Highs:
    """A silent solver, ready to run; `columns` and `rows` are lower and upper bounds."""
    matrix = sparse.csc_array(matrix)
    model = highspy.HighsLp()
    model.sense_ = highspy.ObjSense.kMaximize
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = gain
    model.col_lower_, model.col_upper_ = columns
    model.row_lower_, model.row_upper_ = rows
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    if integral:
        model.integrality_ = [highspy.HighsVarType.kInteger] * len(gain)
    solver = highspy.Highs()
    for name, setting in {"output_flag": False, **options}.items():
        solver.setOptionValue(name, setting)
    solver.passModel(model)
    return solver
