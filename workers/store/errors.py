"""Defines the errors with which the stores of jobs and collections refuse."""

# The script's verdicts for a full broker. `never_stored` means that even an empty one could not hold the job.
LIMITS = ("max_queue", "max_stored_bytes", "maxmemory", "disk", "never_stored")


class Full(Exception):
    """The broker takes no more. The argument names the limit, which is one of `LIMITS`."""


class NeverFits(Exception):
    """A job needs more memory than any pool of workers has."""

    def __init__(self, needed: int, largest: int) -> None:
        super().__init__(
            f"The job needs about {needed / 2**20:,.0f} MiB of memory, and no worker has more than"
            f" {largest / 2**20:,.0f} MiB for jobs (ANYGED_MEMORY)."
        )


class KeyReused(Exception):
    """An idempotency key came with another request than its first."""


class Gone(Exception):
    """What was being read has been deleted, or has expired."""


class LostCollection(Exception):
    """A collection that a request names is not there. The argument is the field that names it."""


class NewerFormat(Exception):
    """A job or a collection was stored by a later version, in a format that this one cannot read."""

    def __init__(self, found: int, known: int, subject: str = "job") -> None:
        super().__init__(found, known, subject)

    def __str__(self) -> str:
        found, known, subject = self.args
        return f"The {subject} is stored in format {found}, and this version reads up to {known}: upgrade."
