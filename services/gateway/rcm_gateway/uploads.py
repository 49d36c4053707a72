"""Uploading a data file. It becomes ordinary commands from whoever sent it."""

import asyncio
import tempfile
from collections.abc import AsyncIterable, Sequence
from dataclasses import dataclass
from typing import Annotated
from uuid import uuid4
from weakref import WeakValueDictionary

from fastapi import APIRouter, Query, Request, Response

from rcm_contracts.gateway import Answer, BatchItem
from rcm_contracts.outcomes import Refused, Sender
from rcm_contracts.registry_views import FacilityRow
from rcm_contracts.uploads import UploadRow
from rcm_files.limits import MAX_FILE_BYTES, MIB
from rcm_gateway.api.common import Caller, TheGateway, json_response
from rcm_gateway.gateway import Gateway
from rcm_gateway.stamping import SEQUENCER_LANE

router = APIRouter(prefix="/v1", tags=["files"])

_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
# A sender's uploads take turns, which bounds the disk and processor that one sender can use.
_turns: WeakValueDictionary[tuple[int, Sender], asyncio.Lock] = WeakValueDictionary()


@router.post(
    "/uploads",
    response_model=UploadRow,
    responses={
        422: {"model": UploadRow, "description": "The file could not be used, or some of it was refused"}
    },
    openapi_extra={"requestBody": {"required": True, "content": _FILE}},
)
async def upload_file(
    request: Request,
    sender: Caller,
    gateway: TheGateway,
    name: Annotated[str, Query(min_length=1, max_length=200, description="What messages call it")] = "upload",
) -> Response:
    """Import a file. The body is the file itself, plain or zipped, and its format is told by its content."""
    _check_size(int(request.headers.get("content-length", 0)))
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise Refused("invalid", "body: must be the file itself, as curl --data-binary sends it, not a form")
    row = await upload(gateway, sender, name, request.stream())
    return json_response(row, 200 if row.ok else 422)


async def upload(gateway: Gateway, sender: Sender, name: str, content: AsyncIterable[bytes]) -> UploadRow:
    """Import a file as a sender, and list it in the uploads view."""
    from rcm_files.importer import import_stream  # slow to import, and uploads are rare

    async with _turns.setdefault((id(gateway), sender), asyncio.Lock()):
        with tempfile.TemporaryFile() as file:
            async for chunk in content:
                _check_size(file.tell() + len(chunk))
                file.write(chunk)
            result = await import_stream(file, name[:200], _Inside(gateway, sender))
    now, _ = await gateway.standing()
    row = UploadRow(
        **dict(result), id=f"U{uuid4().hex[:12]}", sender=str(sender), participant=sender.participant, at=now
    )
    async with gateway.replica.transaction(SEQUENCER_LANE) as work:
        work.show(row)
    return row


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
        return await self.gateway.intake.submit_batch(self.sender, commands)
