"""Describes the processors that kernels are compiled for, and finds whose kernels can run here."""

import platform
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import llvmlite.binding
import numba

# The psABI's level v3, in LLVM's names. Intel has had it since 2013, and AMD since 2015.
_X86_64_V3 = (
    "+avx,+avx2,+bmi,+bmi2,+cmov,+crc32,+cx16,+cx8,+f16c,+fma,+fxsr,+lzcnt,+mmx,+movbe,+popcnt,+sahf,"
    "+sse,+sse2,+sse3,+sse4.1,+sse4.2,+ssse3,+xsave"
)


class Processor(NamedTuple):
    """Names a processor as LLVM does. `features` lists what it has and lacks, as in `+avx2,-avx512f`."""

    name: str
    features: str

    @property
    def environment(self) -> dict[str, str]:
        """Return the variables that make Numba compile for this processor."""
        return {"NUMBA_CPU_NAME": self.name, "NUMBA_CPU_FEATURES": self.features}

    def has_features_of(self, other: "Processor") -> bool:
        return set(filter(None, other.features.split(","))) <= set(self.features.split(","))


@cache
def native() -> Processor:
    """Return what this process compiles for: its own processor, unless Numba's settings name another."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    return Processor(
        name or llvmlite.binding.get_host_cpu_name(), _host_features() if features is None else features
    )


def portable() -> Processor:
    """Return the family that nearly all processors of this architecture belong to."""
    is_x86 = platform.machine().lower() in ("x86_64", "amd64")
    return Processor("x86-64-v3", _X86_64_V3) if is_x86 else Processor("generic", "")


@cache
def usable() -> tuple[Processor, ...]:
    """Return the processors whose kernels this process may load, the best first."""
    if numba.config.CPU_NAME is None and native().has_features_of(portable()):
        return native(), portable()
    return (native(),)


def _host_features() -> str:
    """Return the features that both this processor and its operating system support, as Numba does."""
    with suppress(RuntimeError):  # LLVM cannot tell on every system
        features = llvmlite.binding.get_host_cpu_features()
        if not numba.config.ENABLE_AVX:
            features.update({name: False for name in features if name.startswith("avx")})
        return str(features.flatten())
    return ""
