"""Uploading a data file. It becomes ordinary commands from whoever sent it."""

import asyncio
import importlib
import tempfile
from collections.abc import AsyncIterator, Sequence
from contextlib import AbstractContextManager, asynccontextmanager, nullcontext
from dataclasses import dataclass
from typing import IO, Annotated, NamedTuple
from uuid import uuid4

from fastapi import APIRouter, Query, Request, Response

from rcm_contracts.comparisons import Comparisons
from rcm_contracts.gateway import Answer, Batch, BatchItem
from rcm_contracts.outcomes import Refused, Sender
from rcm_contracts.registry_views import FacilityRow
from rcm_contracts.uploads import DryRun, ImportResult, UploadRow
from rcm_files.limits import MAX_FILE_BYTES, MIB
from rcm_gateway.api.common import (
    Caller,
    TheGateway,
    json_in,
    json_response,
    long_json_response,
    read_body,
    validated,
)
from rcm_gateway.api.openapi import takes
from rcm_gateway.comparing.batches import compare
from rcm_gateway.gateway import Gateway
from rcm_gateway.patience import at_leisure, give_up_arrival, promptly
from rcm_gateway.stamping import SEQUENCER_LANE
from rcm_gateway.throttle import Throttled

router = APIRouter(prefix="/v1", tags=["files"])

_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
_TAKES_FILE = {"requestBody": {"required": True, "content": _FILE}}
_OR_ANSWER = "An Answer means that the request itself is invalid"

Name = Annotated[str, Query(min_length=1, max_length=200, description="What messages call it")]
HalfHours = Annotated[bool, Query(description="Rows that are an hour or more apart really are half hours")]


class File(NamedTuple):
    name: str
    stream: IO[bytes]
    half_hours: bool = False

    def opened(self) -> AbstractContextManager[IO[bytes]]:
        return nullcontext(self.stream)


@router.post(
    "/uploads",
    response_model=UploadRow,
    responses={
        422: {
            "model": UploadRow | Answer,
            "description": f"The file, or some of it, was refused. {_OR_ANSWER}",
        }
    },
    openapi_extra=_TAKES_FILE,
)
async def upload_file(
    request: Request,
    sender: Caller,
    gateway: TheGateway,
    name: Name = "upload",
    half_hours: HalfHours = False,
) -> Response:
    """Import a file. The body is the file itself, plain or zipped, and its format is told by its content."""
    if any("dry" in parameter.lower() for parameter in request.query_params):
        raise Refused("invalid", "For a dry run, send the file to /v1/uploads/dry-run. Nothing was imported.")
    async with turn_of(gateway, sender), _received(request, name, half_hours) as file:
        (row,) = await upload(gateway, sender, [file])
    return json_response(row, 200 if row.ok else 422)


# A route of its own, because an older replica would ignore a parameter, and import the file.
@router.post(
    "/uploads/dry-run",
    response_model=DryRun,
    responses={
        422: {
            "model": DryRun | Answer,
            "description": f"The file, or some of it, would be refused. {_OR_ANSWER}",
        }
    },
    openapi_extra=_TAKES_FILE,
)
async def dry_run_file(
    request: Request,
    sender: Caller,
    gateway: TheGateway,
    name: Name = "upload",
    half_hours: HalfHours = False,
) -> Response:
    """Learn what importing a file would add, change and leave as it is. Nothing is stored."""
    async with turn_of(gateway, sender), _received(request, name, half_hours) as file:
        (result,) = await import_files(gateway, sender, [file], dry_run=True)
    return json_response(result, 200 if result.ok else 422)


@router.post("/batch/compare", response_model=Comparisons, openapi_extra=takes(Batch))
async def compare_batch(request: Request, sender: Caller, gateway: TheGateway) -> Response:
    """Compare each command with what the market holds, as rcm import does. Nothing is stored."""
    gateway.workload.admit_heavy(sender)
    give_up_arrival()
    body = await read_body(request)
    async with gateway.workload.bulk.of(sender):
        # Only now, because it takes many times its size once it is parsed.
        batch = await gateway.workload.parse(sender, body, lambda body: validated(Batch, json_in(body)))
        return await long_json_response(
            gateway, await compare(gateway, sender, batch.commands), "comparisons"
        )


@asynccontextmanager
async def _received(request: Request, name: str, half_hours: bool) -> AsyncIterator[File]:
    _check_size(int(request.headers.get("content-length", 0)))
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise Refused("invalid", "body: must be the file itself, as curl --data-binary sends it, not a form")
    with tempfile.TemporaryFile() as stream:
        async for chunk in request.stream():
            _check_size(stream.tell() + len(chunk))
            stream.write(chunk)
        yield File(name, stream, half_hours)


async def import_files(
    gateway: Gateway, sender: Sender, files: Sequence[File], *, dry_run: bool = False
) -> list[ImportResult]:
    # It is slow to import, so that is left until the first upload, and kept off the event loop.
    with at_leisure():
        await asyncio.to_thread(importlib.import_module, "rcm_files.importer")
    from rcm_files.importer import Source, import_sources

    give_way = gateway.pacer.for_thread()
    sources = [Source(file.opened, file.name[:200], lambda *_: give_way(), file.half_hours) for file in files]
    with at_leisure():
        return await import_sources(sources, _Inside(gateway, sender), dry_run=dry_run)


@asynccontextmanager
async def turn_of(gateway: Gateway, sender: Sender) -> AsyncIterator[None]:
    """A sender's uploads take turns, which bounds the disk and processor that one sender can use."""
    gateway.workload.admit_heavy(sender)
    give_up_arrival()
    async with gateway.workload.uploads.of(sender):
        yield


async def upload(gateway: Gateway, sender: Sender, files: Sequence[File]) -> list[UploadRow]:
    """Import files as a sender, and list each in the uploads view."""
    sender.require_write_access()
    results = await import_files(gateway, sender, files)
    now, _ = await gateway.standing()
    rows = [
        UploadRow(
            **dict(result),
            id=f"U{uuid4().hex[:12]}",
            sender=str(sender),
            participant=sender.participant,
            at=now,
            token_id=sender.token_id,
        )
        for result in results
    ]
    async with gateway.replica.transaction(SEQUENCER_LANE) as work:
        work.show(*rows)
    return rows


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise Refused(
            "too_large", f"body: must be at most {MAX_FILE_BYTES // MIB} MiB: split the file, or zip it"
        )


@dataclass(frozen=True)
class _Inside:
    gateway: Gateway
    sender: Sender

    async def facilities(self) -> Sequence[FacilityRow]:
        return await self.gateway.views.rows(self.sender, FacilityRow)

    async def submit(self, commands: Sequence[BatchItem]) -> Sequence[Answer]:
        """A file cannot be sent again from the middle, so it waits for its sender's rate limit."""
        while True:
            try:
                return await self.gateway.intake.submit_batch(self.sender, commands)
            except Throttled as throttled:
                await asyncio.sleep(throttled.seconds)

    async def compare(self, commands: Sequence[BatchItem]) -> Comparisons:
        async with self.gateway.workload.bulk.of(self.sender):
            with promptly():
                return await compare(self.gateway, self.sender, commands)
