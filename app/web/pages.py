"""Serves the page and the API docs, with nothing loaded from another host."""

from collections.abc import Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from fastapi import FastAPI, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles

from solvers.graphs.formats import FORMATS

_FOLDER = Path(__file__).parent
_PAGE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'",
    # The address holds a job's id, which is all that it takes to read the job.
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class _RevalidatedFiles(StaticFiles):
    """Serves files that browsers must revalidate before reuse, so that modules of two releases never mix."""

    def file_response(self, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(*args, **kwargs)
        response.headers["Cache-Control"] = "no-cache"
        return response


def mount_web(app: FastAPI, encodings: Sequence[str]) -> None:
    """Add the page, the API docs and their static files to the app. The page offers these `encodings`.

    All addresses in the pages are relative, so they also work under a proxy's prefix.
    """
    page = _render_page(encodings)

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def show_page() -> HTMLResponse:
        return HTMLResponse(page, headers=_PAGE_HEADERS)

    @app.get("/docs", include_in_schema=False)
    async def show_docs() -> HTMLResponse:
        return get_swagger_ui_html(
            openapi_url="openapi.json",
            title="anyged API",
            swagger_js_url="static/swagger/swagger-ui-bundle.js",
            swagger_css_url="static/swagger/swagger-ui.css",
            swagger_favicon_url="static/icon.svg",
            swagger_ui_parameters={"validatorUrl": None},
        )

    app.mount("/static/swagger", _RevalidatedFiles(directory=str(files("fastapi_offline") / "static")))
    app.mount("/static", _RevalidatedFiles(directory=_FOLDER / "static"))


def _render_page(encodings: Sequence[str]) -> str:
    """Return the page's HTML, with the choices of formats and encodings filled in."""
    format_options = "".join(
        f'<option data-extensions="{escape(" ".join(format.extensions))}">{escape(name)}</option>'
        for name, format in FORMATS.items()
    )
    encoding_options = "".join(f"<option>{name}</option>" for name in encodings)
    template = Template((_FOLDER / "page.html").read_text(encoding="utf-8"))
    return template.substitute(formats=format_options, encodings=encoding_options)
