"""LAPACK's single-precision Cholesky solver, called so that other threads run meanwhile.

SciPy's Python wrappers hold the interpreter lock; its public Cython entry points need none.
"""

import ctypes

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cython_lapack

type Matrix = NDArray[np.float32]

_object, _address = ctypes.py_object, ctypes.c_void_p
_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, _object)(("PyCapsule_GetName", ctypes.pythonapi))
_capsule_pointer = ctypes.PYFUNCTYPE(_address, _object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_capsule = cython_lapack.__pyx_capi__["sposv"]
_sposv = ctypes.CFUNCTYPE(None, *[_address] * 8)(
    _capsule_pointer(_capsule, _capsule_name(_capsule))
)


def solve_positive(lower: Matrix, right_sides: Matrix) -> Matrix:
    """Solve with the symmetric matrix whose lower triangle is given. That is overwritten."""
    matrix = np.ascontiguousarray(lower, np.float32)
    solution = np.array(right_sides, np.float32, order="F")
    size, count, failed = (ctypes.c_int(value) for value in (*solution.shape, 0))
    n = ctypes.byref(size)
    # In Fortran's order, our lower triangle is the upper one.
    _sposv(
        b"U",
        n,
        ctypes.byref(count),
        matrix.ctypes.data,
        n,
        solution.ctypes.data,
        n,
        ctypes.byref(failed),
    )
    if failed.value:
        raise ArithmeticError("the potential matrix is not positive definite")
    return solution
