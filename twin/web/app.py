"""The web application: the page, the API, and what an operator's tools ask for."""

from importlib import metadata
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    ProcessCollector,
    generate_latest,
)
from starlette.exceptions import HTTPException

from twin.web.api import api
from twin.web.backend import Backend, Health
from twin.web.guard import Guard

STATIC = Path(__file__).with_name("static")


def app_of(backend: Backend) -> FastAPI:
    """Build the web application: the page and the HTTP API."""
    # FastAPI's own documentation pages load their scripts from a CDN; /openapi.json stays.
    version = metadata.version("guideway-twin")
    app = FastAPI(title="guideway-twin", version=version, docs_url=None, redoc_url=None)
    app.state.backend = backend
    app.state.calendar_token = backend.config.web.revealed_calendar_token()
    app.include_router(api)
    app.mount("/static", StaticFiles(directory=STATIC))
    app.add_middleware(Guard, settings=backend.config.web)
    registry = CollectorRegistry()
    registry.register(backend.metrics)
    ProcessCollector(registry=registry)

    @app.get("/", include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(STATIC / "index.html")

    @app.get("/healthz", responses={503: {"model": Health}})
    async def healthz(request: Request, response: Response) -> Health:
        """200 while the service counts and commits, else 503. Without the token it says no more."""
        health = backend.health()
        response.status_code = 200 if health.ok else 503
        hidden: dict[str, object] = {"faults": [], "links": {}}
        return health if request.state.trusted else health.model_copy(update=hidden)

    @app.get("/metrics", response_class=Response)
    def metrics() -> Response:
        """The metrics for Prometheus."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    @app.exception_handler(HTTPException)
    async def refused(_: Request, error: HTTPException) -> Response:
        return JSONResponse({"ok": False, "reason": error.detail}, error.status_code, error.headers)

    @app.exception_handler(RequestValidationError)
    async def malformed(_: Request, error: RequestValidationError) -> Response:
        reason = " ".join(f"{each['loc'][-1]}: {each['msg']}." for each in error.errors())
        return JSONResponse({"ok": False, "reason": reason}, 422)

    return app
