"""The routes under /api."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import chain, islice
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from twin.axis.plan.files import parts_csv, plan_csv, plan_ics
from twin.axis.plan.jobs import DEFAULT_DAYS, Plan, plan_of
from twin.axis.plan.parts import Parts, parts_of
from twin.axis.plan.plant import PlantAxis, narrowed, plant_axes
from twin.axis.status.document import Document, Report, Status
from twin.axis.status.log_csv import as_csv
from twin.axis.status.page_document import AxisView, LogEntry
from twin.config.commands import LARGEST_COMMAND_BYTES, Command
from twin.errors import InputError
from twin.web.backend import Backend, Health
from twin.web.overview import Overview, Wear, brief_of, wear_of


class About(Document):
    """The service's name, version, time and health."""

    name: str
    version: str
    now: datetime
    timezone: str
    health: Health
    calendar_token: str | None
    """It goes into the calendar's address, which is then open without the main token."""


class Result(Document):
    """The result of a command."""

    ok: bool
    reason: str | None = None
    """Why it was refused. Nothing was changed then."""
    entry_id: int | None = None
    note: str | None = None
    """Only if accepted work changed nothing: why. Show it to the person who logged it."""


# The dependencies are async, or each would wait for a thread, and that for a busy interpreter.
async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


Service = Annotated[Backend, Depends(_backend)]


async def _known(axis: str, service: Service) -> str:
    if axis not in service.statuses:
        raise HTTPException(404, f'There is no axis "{axis}", but {", ".join(service.statuses)}.')
    return axis


AxisName = Annotated[str, Depends(_known)]
api = APIRouter(prefix="/api", responses={"4XX": {"model": Result}})
_COMMAND_BODY = {
    "required": True,
    "content": {"application/json": {"schema": Command.model_json_schema()}},
}


@api.get("/service")
async def about(service: Service, request: Request) -> About:
    """The service's name, version, time and health."""
    return About(
        name=service.config.service.name,
        version=request.app.version,
        now=datetime.now(UTC),
        timezone=service.config.service.timezone,
        health=service.health(),
        calendar_token=request.app.state.calendar_token,
    )


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise HTTPException(422, str(error)) from None


async def _axes(
    service: Service, machine: str | None = None, area: str | None = None
) -> list[PlantAxis]:
    with _refusing():
        return narrowed(plant_axes(service.statuses), machine, area)


AskedAxes = Annotated[list[PlantAxis], Depends(_axes)]


async def _plan(service: Service, axes: AskedAxes, days: float = DEFAULT_DAYS) -> Plan:
    with _refusing():
        return plan_of(axes, time.time(), service.config.zone, days)


async def _parts(axes: AskedAxes, years: float = 1.0) -> Parts:
    with _refusing():
        return parts_of(axes, time.time(), years)


def _csv_download(text: str) -> Response:
    headers = {"Content-Disposition": "attachment"}
    return Response("\N{BYTE ORDER MARK}" + text, media_type="text/csv", headers=headers)


AskedParts = Annotated[Parts, Depends(_parts)]
AskedPlan = Annotated[Plan, Depends(_plan)]


@api.get("/plan")
async def plan(asked: AskedPlan) -> Plan:
    """The jobs that are overdue or due within `days`, earliest first."""
    return asked


@api.get("/plan.csv", response_class=Response)
def plan_as_csv(asked: AskedPlan) -> Response:
    """The plan as a CSV download."""
    return _csv_download(plan_csv(asked))


@api.head("/plan.ics", include_in_schema=False)
@api.get("/plan.ics", response_class=Response)
def plan_as_calendar(asked: AskedPlan, service: Service) -> Response:
    """The plan as a calendar feed. An event keeps its UID until its job is done."""
    text = plan_ics(asked, service.config.service.name, service.config.zone)
    return Response(text, media_type="text/calendar")


@api.get("/parts")
async def parts(asked: AskedParts) -> Parts:
    """The blocks, screws and lubricants to order for the next `years`."""
    return asked


@api.get("/parts.csv", response_class=Response)
def parts_as_csv(asked: AskedParts, service: Service) -> Response:
    """The parts as a CSV download."""
    return _csv_download(parts_csv(asked, service.config.zone))


@api.get("/overview")
async def overview(service: Service) -> Overview:
    """Every axis in brief: its machine, its standing alerts, and whether it is heard."""
    now_s = time.time()
    return Overview(axes={name: brief_of(each, now_s) for name, each in service.statuses.items()})


@api.get("/wear")
async def wear(service: Service) -> Wear:
    """The life used of every guide and screw, with its range and dates."""
    return Wear(axes={name: wear_of(status) for name, status in service.statuses.items()})


@api.get("/axes")
async def all_axes(service: Service) -> Report:
    """The status of every axis."""
    return Report(axes=dict(service.statuses))


@api.get("/axes/{axis}")
async def one_axis(name: AxisName, service: Service) -> Status:
    """The status of one axis."""
    return service.statuses[name]


@api.get("/axes/{axis}/view")
async def view(
    name: AxisName, service: Service, days: Annotated[float | None, Query(gt=0, le=36_500)] = None
) -> AxisView:
    """The status with trend, stroke map, log and alert history. `days` limits the trend."""
    await service.watch(name)
    return await run_in_threadpool(service.view, name, days)


@api.get("/axes/{axis}/maintenance", response_model=list[LogEntry])
def maintenance(name: AxisName, service: Service) -> Response:
    """The whole log, newest first."""
    entries = enumerate(service.log([name]))
    items = ("," * bool(index) + entry.model_dump_json() for index, entry in entries)
    return StreamingResponse(_chunks(chain("[", items, "]")), media_type="application/json")


@api.get("/axes/{axis}/maintenance.csv", response_class=Response)
def maintenance_csv(name: AxisName, service: Service) -> Response:
    """The maintenance log of one axis, as a CSV download."""
    rows = chain("\N{BYTE ORDER MARK}", as_csv(service.log([name])))  # or Excel reads it as ANSI
    headers = {"Content-Disposition": "attachment"}
    return StreamingResponse(_chunks(rows), media_type="text/csv", headers=headers)


def _chunks(pieces: Iterator[str]) -> Iterator[str]:
    """Each chunk costs a change of thread, so it holds many rows."""
    while chunk := "".join(islice(pieces, 500)):
        yield chunk


@api.post(
    "/axes/{axis}/commands",
    openapi_extra={"requestBody": _COMMAND_BODY},
    response_model_exclude_unset=True,
)
async def command(name: AxisName, service: Service, request: Request, response: Response) -> Result:
    """Log maintenance, undo it, or acknowledge or shelve an alert. Answers once that is on disk."""
    payload = b""
    try:
        async for chunk in request.stream():
            if len(payload := payload + chunk) > LARGEST_COMMAND_BYTES:
                break
    except ClientDisconnect:
        raise HTTPException(408, "The command did not arrive whole. Send it again.") from None
    answer = await service.command(name, payload)
    response.status_code = 200 if answer.ok else 422
    return Result(ok=answer.ok, reason=answer.reason, entry_id=answer.entry_id, **answer.note_field)
