"""How every kernel is compiled and cached. No other module names a compile option.

A `Kernel` is called from Python. It has one signature, read from its annotations, and is compiled
or loaded on first use. A `helper` is called from kernels, and allocates nothing.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path
from types import FunctionType
from typing import Annotated, Any, TypeVar, cast, get_args

import numba
import numpy as np
from numba import types
from numba.core import event
from numba.core.registry import cpu_target
from numba.extending import register_jitable
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

# All arrays are C-contiguous. Inputs are typed read-only, so that one signature serves both kinds.
Vector = Annotated[NDArray[np.float64], types.Array(types.float64, 1, "C", readonly=True)]
Matrix = Annotated[NDArray[np.float64], types.Array(types.float64, 2, "C", readonly=True)]
IndexMatrix = Annotated[NDArray[np.int64], types.Array(types.int64, 2, "C", readonly=True)]
Indices = Annotated[NDArray[np.int64], types.Array(types.int64, 1, "C", readonly=True)]
# A matrix for each replicate.
Stack = Annotated[NDArray[np.float64], types.Array(types.float64, 3, "C", readonly=True)]
OutStack = Annotated[NDArray[np.float64], types.float64[:, :, ::1]]
OutVector = Annotated[NDArray[np.float64], types.float64[::1]]
OutMatrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]
OutIndices = Annotated[NDArray[np.int64], types.int64[::1]]
OutIndexMatrix = Annotated[NDArray[np.int64], types.int64[:, ::1]]
# Decision diagrams have millions of nodes, which are numbered in 32 bits.
Links = Annotated[NDArray[np.int32], types.Array(types.int32, 1, "C", readonly=True)]
LinkMatrix = Annotated[NDArray[np.int32], types.Array(types.int32, 2, "C", readonly=True)]
OutLinks = Annotated[NDArray[np.int32], types.int32[::1]]
OutLinkMatrix = Annotated[NDArray[np.int32], types.int32[:, ::1]]
Pointer = Annotated[Any, types.CPointer(types.float64)]
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}

# Fused multiply-add is the only liberty: sums keep their order, and NaN and inf their meaning.
_ARITHMETIC = {"fastmath": {"contract"}, "error_model": "numpy"}
# No folder is writable, the disk is full, or a cache file is damaged.
_CACHE_FAULTS = (RuntimeError, OSError, EOFError, pickle.UnpicklingError)


def target_features() -> str:
    """The instruction sets that Numba compiles for, such as "+avx2,-avx512f"."""
    return str(cpu_target.target_context.codegen().magic_tuple()[2])


def helper(function: Function) -> Function:
    """Make a function callable from kernels, without reference counting of its arrays."""
    return cast(Function, register_jitable(_nrt=False, **_ARITHMETIC)(function))


def inlined(function: Function) -> Function:
    """A helper that is always merged into its caller, so that lanes stay in registers."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_ARITHMETIC)(function))


class Kernel:
    """A serial function that releases the GIL. `variant` tells one factory's closures apart."""

    def __init__(self, function: Callable[..., Any], variant: object = "") -> None:
        self._function = cast(FunctionType, function)
        self._variant = variant

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)

    @cached_property
    def compiled(self) -> Any:
        """The Numba dispatcher."""
        return self._compile(lambda inputs, **options: numba.njit(inputs, nogil=True, **options))

    @cached_property
    def address(self) -> int:
        """Entry point of a kernel over pointers that returns nothing, for another kernel to call.

        Numba cannot cache a kernel that takes a function, but it can cache one that takes a number.
        """
        return int(self._callback.address)

    @cached_property
    def _callback(self) -> Any:
        return self._compile(lambda inputs, **options: numba.cfunc(types.void(*inputs), **options))

    def _compile(self, decorator: Callable[..., Any]) -> Any:
        source = self._function
        parameters = inspect.signature(source).parameters.values()
        inputs = tuple(_SCALARS.get(p.annotation) or get_args(p.annotation)[1] for p in parameters)
        # Numba names cache files after the function. A name that covers all that the code depends
        # on cannot go stale, and gives each file one entry, which racing processes cannot mix up.
        renamed = FunctionType(source.__code__, source.__globals__, closure=source.__closure__)
        renamed.__qualname__ = f"{source.__name__}_{self._variant}_{_fingerprint()}"
        try:
            return decorator(inputs, cache=True, **_ARITHMETIC)(renamed)
        except _CACHE_FAULTS:
            return decorator(inputs, cache=False, **_ARITHMETIC)(renamed)


@cache
def _fingerprint() -> str:
    """A digest of every kernel's source, the processor and the bounds-check switch."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    digest = hashlib.sha256(repr((processor, numba.config.BOUNDSCHECK)).encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


@contextmanager
def before_first_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once, if a kernel has to be compiled and cannot be loaded from the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        announced = False

        def on_start(self, _: Any) -> None:
            if not self.announced:
                self.announced = True
                announce()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:run_pass", Listener()):
        yield
