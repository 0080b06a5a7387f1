"""Defines the errors that a user can put right."""


class InputError(ValueError):
    """Raised for a request that cannot be solved.

    `field` says where the cause lies, such as `source.edges[3]`, and `reason` says what is wrong there.
    """

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(field, reason)
        self.field = field
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}" if self.field else self.reason


class LimitError(InputError):
    """Raised for a valid request that is larger than a limit allows."""


class CacheError(OSError):
    """Raised when the compiled kernels cannot be written to disk."""
