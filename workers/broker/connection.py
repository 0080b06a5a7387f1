"""Connects to the broker, and tells what its errors mean."""

from typing import Any, Self

from redis import Redis, RedisError, exceptions

# Seconds of silence after which the broker counts as away. It is shorter than the default lease.
BROKER_TIMEOUT = 4.0
# The pause before a command that failed is sent again.
RETRY_SECONDS = 0.25
# A command that is larger than this gets a second more for each such amount.
_BYTES_PER_SECOND = 4 * 2**20
# A primary that has become a replica answers with these.
_DEMOTED = (exceptions.ReadOnlyError, exceptions.MasterDownError)
_TRANSIENT_CODES = ("BUSY", "MASTERDOWN", "MISCONF", "NOREPLICAS", "OOM", "READONLY", "UNBLOCKED")


class BrokerError(Exception):
    """The broker cannot be started or used; the message says why."""


class Broker(Redis):
    """Sends commands to the broker, and follows a failover.

    After a failover the address leads to the new primary, but open connections do not.
    """

    url: str

    @classmethod
    def at(cls, url: str, timeout: float = BROKER_TIMEOUT) -> Self:
        """Return a client for the URL. It connects at its first command."""
        broker: Any = cls.from_url(url, socket_timeout=timeout, socket_connect_timeout=BROKER_TIMEOUT)
        broker.url = url
        return broker

    def execute_command(self, *args: Any, **options: Any) -> Any:
        """Send a command, with a longer timeout if it is large, and once more after a failover."""
        size = sum(len(value) for value in args if isinstance(value, bytes))
        if size > _BYTES_PER_SECOND:
            with Broker.at(self.url, BROKER_TIMEOUT + size / _BYTES_PER_SECOND) as slow_client:
                return Redis.execute_command(slow_client, *args, **options)
        try:
            return super().execute_command(*args, **options)
        except _DEMOTED:
            # The command was refused whole, so it is safe to send again.
            self.reconnect()
            return super().execute_command(*args, **options)

    def reconnect(self) -> None:
        """Close the idle connections, and have those in use reconnect once they are released."""
        self.connection_pool.update_active_connections_for_reconnect()
        self.connection_pool.disconnect(inuse_connections=False)


def connect(url: str) -> Broker:
    return Broker.at(url)


def is_unreachable(error: RedisError) -> bool:
    """Return whether the error means that the broker gave no answer at all."""
    answered = exceptions.AuthenticationError, exceptions.BusyLoadingError, exceptions.MaxClientsReachedError
    is_silence = isinstance(error, exceptions.ConnectionError | exceptions.TimeoutError)
    return is_silence and not isinstance(error, answered)


def is_transient(error: RedisError) -> bool:
    """Return whether the error may pass by itself, unlike one in how the broker is set up."""
    if isinstance(error, exceptions.ResponseError):
        return error.status_code in _TRANSIENT_CODES
    return not isinstance(error, exceptions.AuthenticationError | exceptions.InvalidResponse)


def explain(error: RedisError) -> str:
    """Return the broker's own message as a sentence for the user."""
    code = "" if error.status_code in (None, "ERR") else f"{error.status_code} "
    message = code + str(error).removeprefix(code).rstrip(".")
    if is_unreachable(error):
        return f"The broker does not answer: {message}."
    if "near '#'" in message or "cluster" in message.lower():
        return f"The broker must be Redis 7 or Valkey, and not in cluster mode. It says: {message}."
    if isinstance(error, _DEMOTED):
        return f"The broker is a replica, and its address must lead to the primary. It says: {message}."
    return f"The broker refuses: {message}."
