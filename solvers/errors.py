"""Errors that a user can put right."""


class InputError(ValueError):
    """A request that cannot be solved. `field` is where the cause lies, such as `source.edges[3]`."""

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(field, reason)
        self.field = field
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}" if self.field else self.reason


class LimitError(InputError):
    """A valid request that is larger than a limit allows."""


class CacheError(OSError):
    """The compiled kernels cannot be written to disk."""
