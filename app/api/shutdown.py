"""Answers the requests that a shutdown cuts short with a 503, which clients and proxies send again."""

import asyncio

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.errors import ApiError


class ShutdownAnswers:
    """Wraps the app. Uvicorn cancels a request only when it shuts down, and would answer a plain 500."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        has_answered = False

        async def send_and_note(message: Message) -> None:
            nonlocal has_answered
            has_answered = True
            await send(message)

        try:
            await self._app(scope, receive, send_and_note)
        except asyncio.CancelledError:
            if scope["type"] != "http":
                raise
            # An answer that has begun ends with its connection, by which the client knows that it is cut.
            if not has_answered:
                response = ApiError(503, "The service is shutting down. Send the request again.").response()
                await response(scope, receive, send)
