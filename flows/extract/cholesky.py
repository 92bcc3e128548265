"""LAPACK's single-precision Cholesky solver, called so that other threads can run meanwhile.

SciPy's Python wrappers hold the interpreter lock. Its public Cython entry points need no lock, and
ctypes releases it for the call.
"""

import ctypes
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cython_lapack

type Matrix = NDArray[np.float32]


def _lapack_routine(name: str, argument_count: int) -> Callable[..., None]:
    """A routine of SciPy's LAPACK, which Cython exports as a pointer inside a capsule."""
    name_getter = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    pointer_getter = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    get_name = name_getter(("PyCapsule_GetName", ctypes.pythonapi))
    get_pointer = pointer_getter(("PyCapsule_GetPointer", ctypes.pythonapi))
    capsule = cython_lapack.__pyx_capi__[name]
    # Fortran takes every argument by address.
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * argument_count)
    return prototype(get_pointer(capsule, get_name(capsule)))


_sposv = _lapack_routine("sposv", argument_count=8)


def solve_positive(lower: Matrix, right_sides: Matrix) -> Matrix:
    """Solve a symmetric positive definite system, given by the lower triangle of its matrix.

    The matrix is overwritten.
    """
    matrix = np.ascontiguousarray(lower, np.float32)
    solution = np.array(right_sides, np.float32, order="F")
    size, column_count = (ctypes.c_int(length) for length in solution.shape)
    status = ctypes.c_int(0)
    _sposv(
        b"U",  # in Fortran's order, the lower triangle is the upper one
        ctypes.byref(size),
        ctypes.byref(column_count),
        matrix.ctypes.data,
        ctypes.byref(size),
        solution.ctypes.data,
        ctypes.byref(size),
        ctypes.byref(status),
    )
    if status.value:
        raise ArithmeticError("the potential matrix is not positive definite")
    return solution
