"""Importing files, or trying them in a dry run."""

from starlette.datastructures import UploadFile
from starlette.responses import Response

from rcm_contracts.outcomes import Refused
from rcm_contracts.uploads import UploadRow
from rcm_gateway.console.guard import MAX_FORM_FILES
from rcm_gateway.console.links import url
from rcm_gateway.console.visit import Visit, go_to
from rcm_gateway.uploads import File, import_files, turn_of, upload


async def upload_files(visit: Visit) -> Response:
    gateway, sender = visit.gateway, visit.sender
    half_hours = bool(visit.posted("half_hours"))
    files = [
        File("".join(filter(str.isprintable, file.filename)) or "upload", file.file, half_hours)
        for file in visit.form.getlist("file")
        if isinstance(file, UploadFile) and file.filename
    ]
    if not files:
        raise Refused("invalid", "Choose a file to upload.")
    async with turn_of(gateway, sender):
        if visit.posted("dry_run"):
            # It is kept nowhere, so only this response has it.
            results = await import_files(gateway, sender, files, dry_run=True)
            return visit.show("imports.html", results=results, dry_run=True)
        if not await visit.session.first_use(visit.posted("key")):
            return go_to("/uploads")
        rows = await upload(gateway, sender, files)
    if len(rows) == 1:
        return go_to(url(f"/uploads/{rows[0].id}"))
    return go_to("/uploaded", {"ids": ",".join(row.id for row in rows)})


async def uploaded(visit: Visit) -> Response:
    ids = visit.query.get("ids", "").split(",")[:MAX_FORM_FILES]
    results = [await visit.one(UploadRow, id=id) for id in ids]
    return visit.show("imports.html", results=results, dry_run=False)
