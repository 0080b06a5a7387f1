"""The installed version. A checkout that is not installed has none."""

from importlib.metadata import PackageNotFoundError, version

try:
    VERSION = version("anyged")
except PackageNotFoundError:
    VERSION = "unknown"
