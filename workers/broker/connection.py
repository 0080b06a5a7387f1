"""Connections to the broker, and what its errors mean."""

from typing import Any, Self

from redis import Redis, RedisError, exceptions

BROKER_TIMEOUT = 4.0
# A command that is larger than this gets a second more for each such amount.
_BYTES_PER_SECOND = 4 * 2**20
_DEMOTED = (exceptions.ReadOnlyError, exceptions.MasterDownError)
_PASSING_CODES = ("BUSY", "MASTERDOWN", "MISCONF", "NOREPLICAS", "OOM", "READONLY", "UNBLOCKED")


class BrokerError(Exception):
    """The broker cannot be started or used; the message says why."""


class Broker(Redis):
    """Follows a failover: the address then leads to the new primary, but open connections do not."""

    url: str

    @classmethod
    def at(cls, url: str, timeout: float = BROKER_TIMEOUT) -> Self:
        broker: Any = cls.from_url(url, socket_timeout=timeout, socket_connect_timeout=BROKER_TIMEOUT)
        broker.url = url
        return broker

    def execute_command(self, *args: Any, **options: Any) -> Any:
        size = sum(len(value) for value in args if isinstance(value, bytes))
        if size > _BYTES_PER_SECOND:
            with Broker.at(self.url, BROKER_TIMEOUT + size / _BYTES_PER_SECOND) as patient:
                return Redis.execute_command(patient, *args, **options)
        try:
            return super().execute_command(*args, **options)
        except _DEMOTED:
            # The command was refused whole, so it is safe to send again.
            self.reconnect()
            return super().execute_command(*args, **options)

    def reconnect(self) -> None:
        self.connection_pool.update_active_connections_for_reconnect()
        self.connection_pool.disconnect(inuse_connections=False)


def connect(url: str) -> Broker:
    return Broker.at(url)


def is_out_of_reach(error: RedisError) -> bool:
    answered = exceptions.AuthenticationError, exceptions.BusyLoadingError, exceptions.MaxClientsReachedError
    is_silence = isinstance(error, exceptions.ConnectionError | exceptions.TimeoutError)
    return is_silence and not isinstance(error, answered)


def is_transient(error: RedisError) -> bool:
    """False if the broker is set up in a way that the service cannot work with."""
    if isinstance(error, exceptions.ResponseError):
        return error.status_code in _PASSING_CODES
    return not isinstance(error, exceptions.AuthenticationError | exceptions.InvalidResponse)


def explain(error: RedisError) -> str:
    """The broker's own message, as a sentence."""
    code = "" if error.status_code in (None, "ERR") else f"{error.status_code} "
    message = code + str(error).removeprefix(code).rstrip(".")
    if is_out_of_reach(error):
        return f"The broker does not answer: {message}."
    if "near '#'" in message or "cluster" in message.lower():
        return f"The broker must be Redis 7 or Valkey, and not in cluster mode. It says: {message}."
    if isinstance(error, _DEMOTED):
        return f"The broker is a replica, and its address must lead to the primary. It says: {message}."
    return f"The broker refuses: {message}."
