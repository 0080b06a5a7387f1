import ctypes

from llvmlite import binding
from numba import njit, types
from numba.extending import intrinsic

from solvers.kernels.clock import WINDOWS_CALLS, now, python_now, read_windows_clock


def test_compiled_code_and_python_read_one_clock():
    read = njit(lambda: now())
    read()
    assert python_now() <= read() <= python_now()


def test_the_code_for_windows_divides_its_counter_by_its_frequency():
    def answering(value):
        @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_int64))
        def call(place):
            place[0] = value
            return 1

        return call

    calls = answering(2**40 + 5_000_000), answering(10_000_000)
    for name, call in zip(WINDOWS_CALLS, calls, strict=True):
        binding.add_symbol(name, ctypes.cast(call, ctypes.c_void_p).value)

    @intrinsic
    def windows_now(typing):
        return types.float64(), lambda context, builder, *_: read_windows_clock(builder)

    assert njit(lambda: windows_now())() == (2**40 + 5_000_000) / 10_000_000
