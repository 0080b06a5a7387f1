"""Defines the service's settings. Each is read from `ANYGED_<NAME>`; docs/operations.md describes it."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import ByteSize, Field, PositiveFloat, PositiveInt, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict
from redis.connection import parse_url

from app.healthcheck import DEFAULT_PORT, is_service_link
from solvers.graphs.limits import Limits
from solvers.runtime.cores import usable_cores
from solvers.runtime.memory import usable_memory
from workers.store.collections import CollectionLimits
from workers.store.job_types import Budget, Policy

_MIB = 2**20
# Even a small machine gets several workers, so that long jobs leave room for short ones. The number is
# capped because an idle worker takes memory too.
_MIN_DEFAULT_WORKERS = 3
_MAX_DEFAULT_WORKERS = 16


def _default_workers() -> int:
    """Return one worker for each core, within the limits above."""
    return min(max(usable_cores(), _MIN_DEFAULT_WORKERS), _MAX_DEFAULT_WORKERS)


def _default_memory() -> ByteSize:
    """Return two thirds of the memory less 256 MiB, and at least the 128 MiB that a tiny job fits in.

    The rest is for the idle processes, the API's checks and an embedded broker.
    """
    return ByteSize(max(usable_memory().size * 2 // 3 - 256 * _MIB, 128 * _MIB))


def _default_body_bytes() -> ByteSize:
    """Return a 64th of the memory, from 32 to 256 MiB.

    Checking a body takes some twenty times its size, which has to fit in a third of the memory.
    """
    mebibytes = usable_memory().size // _MIB // 64
    return ByteSize(min(max(mebibytes, 32), 256) * _MIB)


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share", "anyged")


def _default_mirror_dir() -> Path:
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "anyged")
    return Path(os.environ.get("ANYGED_CACHE_DIR") or user_cache, "collections")


class Settings(BaseSettings):
    """Holds the settings, from keywords, the environment and the defaults, in that order of priority."""

    model_config = SettingsConfigDict(
        env_prefix="ANYGED_", env_ignore_empty=True, allow_inf_nan=False, frozen=True
    )

    host: str = "127.0.0.1"
    port: int = Field(DEFAULT_PORT, ge=0, le=65535)
    workers: int = Field(default_factory=_default_workers, ge=0)
    threads: PositiveInt = Field(default_factory=usable_cores)
    data_dir: Path = Field(default_factory=_default_data_dir)
    redis_url: str | None = Field(None, repr=False)
    mirror_dir: Path = Field(default_factory=_default_mirror_dir)
    api_key: str | None = Field(None, repr=False)
    memory: ByteSize = Field(default_factory=_default_memory, ge=32 * _MIB)
    root_path: str = ""
    allowed_origins: Annotated[list[str], NoDecode] = []
    allowed_hosts: Annotated[list[str], NoDecode] = []
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    job_ttl: float = Field(24 * 3600, ge=1, le=1e9)
    max_attempts: PositiveInt = 5
    lease: float = Field(5, ge=1)
    hang_limit: float = Field(60, ge=1)

    max_body_bytes: ByteSize = Field(default_factory=_default_body_bytes)
    max_upload_delay: PositiveFloat = 30
    max_depth: int = Field(32, ge=8, le=200)
    max_string_length: PositiveInt = 10_000
    max_nodes: PositiveInt = Limits().nodes
    max_edges: PositiveInt = Limits().edges
    max_parallel_edges: PositiveInt = Limits().parallel_edges
    max_table_bytes: ByteSize = ByteSize(Limits().table_bytes)
    max_time_limit: PositiveFloat = 3600
    max_job_workers: int = Field(64, ge=1, le=1024)
    max_options: dict[str, float] = {}
    max_batch_graphs: PositiveInt = 100_000
    max_batch_pairs: PositiveInt = 5_000_000
    max_search_bytes: ByteSize = ByteSize(256 * _MIB)
    max_collections: int = Field(1000, ge=0)
    max_collection_graphs: PositiveInt = 5_000_000
    max_collection_bytes: ByteSize = ByteSize(2048 * _MIB)
    max_queue: PositiveInt = 10_000
    max_stored_bytes: ByteSize = ByteSize(2048 * _MIB)

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_service_link(cls, port: Any) -> Any:
        return DEFAULT_PORT if is_service_link(str(port)) else port

    @field_validator("root_path")
    @classmethod
    def _check_root_path(cls, path: str) -> str:
        if not re.fullmatch(r"(/[\w.~%@+-]+)*/?", path, re.ASCII):
            raise ValueError("should be a path such as /anyged")
        return path.removesuffix("/")

    @field_validator("allowed_origins", mode="before")
    @classmethod
    def _parse_origins(cls, given: str | list[str]) -> list[str]:
        """Return the origins in the form that browsers send, from a list or from text with commas."""
        listed = given.replace(",", " ").split() if isinstance(given, str) else given
        origins = [origin.lower().removesuffix("/") for origin in listed]
        for origin in origins:
            if not re.fullmatch(r"\*|[a-z][a-z\d+.-]*://[^/*?#@]+", origin):
                raise ValueError(f"{origin} should be * or an origin such as https://example.org")
        return origins

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _parse_hosts(cls, given: str | list[str]) -> list[str]:
        """Return the names in lower case, from a list or from text with commas. A port is left out."""
        names = []
        for host in given.replace(",", " ").split() if isinstance(given, str) else given:
            found = re.fullmatch(r"(\*|[\w.-]+|\[[\da-f:]+\])(:\d+)?", host.lower(), re.ASCII)
            if not found:
                raise ValueError(f"{host} should be * or a name such as ged.example.org")
            names.append(found[1].strip("[]").removesuffix("."))
        return names

    @field_validator("redis_url")
    @classmethod
    def _check_redis_url(cls, url: str | None) -> str | None:
        if url is not None:
            parse_url(url)
        return url

    @field_validator("log_level", mode="before")
    @classmethod
    def _lower_log_level(cls, level: str) -> str:
        return level.lower()

    def with_embedded_broker(self, url: str) -> "Settings":
        """Return these settings with the embedded broker's URL.

        That broker shares this machine's memory, so by default it stores at most a sixth of that.
        """
        stored = self.max_stored_bytes
        if "max_stored_bytes" not in self.model_fields_set:
            stored = ByteSize(min(stored, usable_memory().size // 6))
        return self.model_copy(update={"redis_url": url, "max_stored_bytes": stored})

    @property
    def limits(self) -> Limits:
        """Return the limits on the graphs of a request."""
        return Limits(self.max_nodes, self.max_edges, self.max_parallel_edges, int(self.max_table_bytes))

    @property
    def policy(self) -> Policy:
        """Return the store's rules for accepting and keeping jobs."""
        return Policy(self.job_ttl, self.max_attempts, self.max_queue, int(self.max_stored_bytes))

    @property
    def collection_limits(self) -> CollectionLimits:
        """Return the limits on kept collections."""
        return CollectionLimits(
            self.max_collections, self.max_collection_graphs, int(self.max_collection_bytes)
        )

    @property
    def budget(self) -> Budget:
        """Return the memory and the cores that this machine's pool has for jobs."""
        cores = usable_cores()
        batch_threads = max(1, min(self.threads, cores // max(self.workers, 1)))
        return Budget(usable_memory().name, int(self.memory), batch_threads, self.threads, cores)
