"""A timeline of lists, written out as who joined and who left.

A programme may have thousands of meters and change a few each week. In full, its history would outgrow a
message. A list whose order has changed is still written whole.
"""

from typing import Annotated, Any

from pydantic import BeforeValidator, SerializerFunctionWrapHandler, WrapSerializer

from rcm_contracts.timeline import Timeline

Members = tuple[str, ...]


def _after(members: Members, joined: list[str], left: list[str]) -> Members:
    gone = set(left)
    return (*(member for member in members if member not in gone), *joined)


def _as_changes(timeline: Timeline[Members], serialise: SerializerFunctionWrapHandler) -> Any:
    document = serialise(timeline)
    for written, before, now in zip(
        document["values"][1:], timeline.values, timeline.values[1:], strict=False
    ):
        were, are = set(before.value), set(now.value)
        joined = [member for member in now.value if member not in were]
        left = [member for member in before.value if member not in are]
        if _after(before.value, joined, left) == now.value:
            written["value"] = {"joined": joined, "left": left}
    return document


def _in_full(document: Any) -> Any:
    if not isinstance(document, dict):
        return document
    values: list[dict[str, Any]] = []
    for written in document["values"]:
        value = written["value"]
        members = _after(values[-1]["value"], **value) if isinstance(value, dict) else value
        values.append(written | {"value": members})
    return {"values": values}


Membership = Annotated[Timeline[Members], BeforeValidator(_in_full), WrapSerializer(_as_changes)]
