"""What the routes of one API process share."""

from pathlib import Path
from typing import Annotated

from fastapi import Depends, Request

from app.api.body_reader import Intake
from app.api.event_streams import Feeds
from app.api.notifications import Doorbell
from app.settings import Settings
from workers.broker.connection import connect
from workers.store.collections import CollectionStore
from workers.store.jobs import Store
from workers.store.local_copies import local_copies_of


class Services:
    """The store is synchronous: call it through `run_in_threadpool`."""

    def __init__(self, settings: Settings, broker_folder: Path | None = None) -> None:
        if not settings.redis_url:
            raise ValueError("The API needs a redis_url.")
        self.settings = settings
        self.store = Store(connect(settings.redis_url), broker_folder)
        self.collections = CollectionStore(self.store)
        self.mirrors = local_copies_of(settings.redis_url, settings.mirror_dir)
        self.doorbell = Doorbell(self.store.redis)
        self.feeds = Feeds(self.store, self.mirrors, self.doorbell)
        self.intake = Intake(settings)


async def _of_request(request: Request) -> Services:
    return request.app.state.services


Shared = Annotated[Services, Depends(_of_request)]
