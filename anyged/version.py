"""The installed version. A checkout that is not installed has none."""

from importlib.metadata import PackageNotFoundError, version

try:
    __version__ = version("anyged")
except PackageNotFoundError:
    __version__ = "unknown"
