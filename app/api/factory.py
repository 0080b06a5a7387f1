"""Builds the FastAPI app from its routers."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import get_args

from fastapi import Depends, FastAPI

from anyged.version import __version__
from app.api import about, graphs
from app.api.auth import require_key
from app.api.batches import routes as batches
from app.api.collections import routes as collections
from app.api.drawings import routes as drawings
from app.api.errors import install_handlers
from app.api.openapi import add_referenced_schemas, problems
from app.api.pairs import routes as pairs
from app.api.services import Services
from app.settings import Settings
from app.web.pages import mount_web

# Shutdown waits at most this long for the reader of notifications, whose broker may not answer.
_CANCEL_SECONDS = 0.5
# These need the API key, if there is one.
_KEYED_ROUTERS = (
    pairs.router,
    batches.router,
    collections.router,
    about.keyed_router,
    graphs.router,
    drawings.router,
)


def create_app(settings: Settings, broker_folder: Path | None = None) -> FastAPI:
    """Return the app, with the page. `broker_folder` is the embedded broker's, whose disk is then watched."""
    app = FastAPI(
        title="anyged",
        summary="Graph edit distance, with proved bounds that improve for as long as you let them.",
        version=__version__,
        lifespan=_lifespan,
        docs_url=None,
        redoc_url=None,
    )
    app.state.services = Services(settings, broker_folder)
    for router in _KEYED_ROUTERS:
        if settings.api_key:
            app.include_router(router, dependencies=[Depends(require_key)], responses=problems(401))
        else:
            app.include_router(router)
    app.include_router(about.open_router)
    install_handlers(app)
    add_referenced_schemas(app)
    mount_web(app, encodings=get_args(graphs.Encoding))
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    """Read notifications while the app runs, and end the task processes when it stops."""
    services: Services = app.state.services
    reader = asyncio.create_task(services.notifications.run())
    try:
        yield
    finally:
        reader.cancel()
        await asyncio.wait([reader], timeout=_CANCEL_SECONDS)
        services.processes.close()
