"""Holds the objects that the routes of one API process share."""

from pathlib import Path
from typing import Annotated

from fastapi import Depends, Request

from app.api.body_reader import BodyReader
from app.api.circuit_breaker import CircuitBreaker
from app.api.event_streams import EventStreams
from app.api.notifications import Notifications
from app.api.renderer import Renderer
from app.api.task_processes import TaskProcesses
from app.settings import Settings
from workers.store.collections import CollectionStore
from workers.store.jobs import Store
from workers.store.local_copies import local_copies_of


class Services:
    """Holds the settings, the stores and the readers. The stores block, so call them on a thread."""

    def __init__(self, settings: Settings, broker_folder: Path | None = None) -> None:
        if not settings.redis_url:
            raise ValueError("The API needs a redis_url.")
        self.settings = settings
        self.store = Store(CircuitBreaker.at(settings.redis_url), broker_folder)
        self.collections = CollectionStore(self.store)
        self.local_copies = local_copies_of(settings.redis_url, settings.mirror_dir)
        self.notifications = Notifications(self.store.redis)
        self.processes = TaskProcesses()
        self.renderer = Renderer(settings, self.store, self.local_copies, self.processes)
        self.event_streams = EventStreams(self.store, self.renderer, self.notifications)
        self.body_reader = BodyReader(settings, self.processes)


async def _of_request(request: Request) -> Services:
    return request.app.state.services


# FastAPI passes the process's `Services` to a route's parameter of this type.
InjectedServices = Annotated[Services, Depends(_of_request)]
