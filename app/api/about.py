"""Serves the routes that describe the service itself: its methods, costs, health and metrics."""

from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from anyged.version import __version__
from app.api.errors import ApiError, full_error
from app.api.openapi import problems
from app.api.schemas import Health, MethodDescription
from app.api.services import InjectedServices
from solvers.costs.presets import PRESETS
from solvers.requests.catalogue import METHODS
from workers.store.metrics import BrokerCollector

open_router = APIRouter(tags=["service"])
keyed_router = APIRouter(tags=["service"])  # needs the API key, if there is one


@open_router.get("/methods")
async def list_methods() -> dict[str, MethodDescription]:
    """List the methods by name, each with its options."""
    return {
        name: MethodDescription(
            name=name, summary=method.summary, exact=method.exact, options=method.options.model_json_schema()
        )
        for name, method in METHODS.items()
    }


# This is the route for liveness. It needs no thread, as all may be waiting for a frozen broker.
@open_router.get("/costs")
async def list_costs() -> dict[str, dict[str, Any]]:
    """List the cost presets by name, each as the `costs` that it stands for."""
    return {name: costs.describe() for name, costs in PRESETS.items()}


@open_router.head("/health", include_in_schema=False)
@open_router.get("/health", responses=problems(503))
def check_health(services: InjectedServices) -> Health:
    """Answer 200 if a job could be accepted and run now, else 503 with the cause."""
    full, workers, activity = services.store.check(services.settings.policy)
    if full:
        raise full_error(full, 503)
    if workers:
        return Health(status="ok", workers=workers, version=__version__)
    if activity:
        raise ApiError(503, f"No worker is ready yet: they are {activity}.")
    raise ApiError(503, "No worker is connected to the broker.")


@keyed_router.get("/metrics", response_class=PlainTextResponse, responses=problems(503))
def read_metrics(services: InjectedServices) -> Response:
    """Return the Prometheus metrics of the whole service."""
    collector = BrokerCollector(services.store.redis, services.settings.max_stored_bytes)
    return Response(generate_latest(collector), media_type=CONTENT_TYPE_LATEST)
