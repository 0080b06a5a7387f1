"""Adds to the OpenAPI document what FastAPI cannot derive, since the routes read and write raw bytes."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.api.errors import MEDIA_TYPE
from app.api.schemas import ProblemDocument

Responses = dict[int | str, dict[str, Any]]

_REFERENCE = "#/components/schemas/{model}"
_MEANINGS = {
    400: "The body is not JSON.",
    401: "The API key is missing or wrong.",
    404: "There is no such job, collection or graph.",
    409: "The state of the job or the collection does not allow this.",
    413: "The body is too large.",
    415: "The body is not declared as JSON.",
    422: "The request is not valid, or is past a limit.",
    429: "The service is full. See `Retry-After`.",
    503: "The service is not ready. See `Retry-After`.",
}
EVENT_STREAM: dict[str, Any] = {
    "description": "The job's events.",
    "content": {"text/event-stream": {"schema": {}}},
}

_referenced: list[type[BaseModel]] = [ProblemDocument]


def _reference(model: type[BaseModel]) -> dict[str, str]:
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def problems(*statuses: int) -> Responses:
    """Return the OpenAPI responses for errors with these statuses."""
    content = {MEDIA_TYPE: {"schema": _reference(ProblemDocument)}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def queued_responses(model: type[BaseModel]) -> Responses:
    """Return the OpenAPI responses of a route that queues a job, which `model` describes."""
    ended = {**EVENT_STREAM, "model": model, "description": "The job, ended within `wait`; or its events."}
    location = {"Location": {"description": "The job's address.", "schema": {"type": "string"}}}
    accepted = {"description": "The job is stored and will be done.", "headers": location}
    return {200: ended, 202: accepted, **problems(400, 413, 415, 429)}


def json_body(model: type[BaseModel], examples: dict[str, Any]) -> dict[str, Any]:
    """Return the `openapi_extra` of a route whose body `model` describes, and register that model."""
    _referenced.append(model)
    content = {"application/json": {"schema": _reference(model), "examples": examples}}
    return {"requestBody": {"required": True, "content": content}}


def add_referenced_schemas(app: FastAPI) -> None:
    """Make the app's OpenAPI document include the models that `problems` and `json_body` refer to."""
    derive = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            _, schemas = models_json_schema(
                [(model, "validation") for model in _referenced], ref_template=_REFERENCE
            )
            derive()["components"]["schemas"].update(schemas["$defs"])
        return derive()

    app.openapi = openapi  # type: ignore[method-assign]
