"""One request by someone who is signed in. Pages read and write through it, always as that sender."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import TypeVar
from urllib.parse import parse_qsl, urlsplit

from starlette.datastructures import FormData
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from rcm_contracts.base import Role, Row
from rcm_contracts.calendar import season_of, trading_day
from rcm_contracts.facilities import Facility
from rcm_contracts.gateway import Answer, Page
from rcm_contracts.outcomes import Refused, Sender
from rcm_contracts.standing import Market
from rcm_gateway.console.links import is_local, url
from rcm_gateway.console.rendering import render
from rcm_gateway.console.sessions import Session
from rcm_gateway.gateway import Gateway

R = TypeVar("R", bound=Row)

PAGE = 50


@dataclass(frozen=True)
class Visit:
    request: Request
    gateway: Gateway
    session: Session
    sender: Sender
    name: str
    now: datetime
    # The standing data of the facilities that the reader owns on any day. The operator's are all of them.
    market: Market
    form: FormData
    # The answer to the command that led here.
    answer: Answer | None

    @property
    def is_operator(self) -> bool:
        return self.sender.role is Role.OPERATOR

    @property
    def may_act(self) -> bool:
        return not self.sender.read_only

    @property
    def today(self) -> date:
        return trading_day(self.now)

    @property
    def season(self) -> str:
        return season_of(self.today)

    @property
    def query(self) -> dict[str, str]:
        """The query's parameters, less those that a form left blank."""
        given = self.request.query_params.items()
        return {name: value.strip() for name, value in given if value.strip() and name != "answer"}

    def sees(self, facility: Facility, day: date) -> bool:
        return self.is_operator or facility.owner(day) == self.sender.participant

    def may_open(self, address: str) -> bool:
        """Whether to offer a link. The page at its end still judges for itself."""
        if address.startswith(("/do/", "/issue-token")):
            return self.may_act
        return self.sender.sees_tokens or not address.startswith("/tokens")

    def here(self, **changes: object) -> str:
        return url(self.request.scope["path"], **self.query | changes)

    def posted(self, name: str) -> str:
        return str(self.form.get(name, ""))

    async def page(self, kind: type[R], limit: int = PAGE, /, **filters: object) -> Page[R]:
        """The newest rows."""
        return await self.gateway.views.page(self.sender, kind, filters, limit=limit, newest_first=True)

    async def rows(self, kind: type[R], limit: int = PAGE, /, **filters: object) -> list[R]:
        return (await self.page(kind, limit, **filters)).rows

    async def every(self, kind: type[R], /, **filters: object) -> list[R]:
        """Every page, oldest first. The filters must keep them few."""
        return await self.gateway.views.rows(self.sender, kind, **filters)

    async def first(self, kind: type[R], /, **filters: object) -> R | None:
        return next(iter(await self.rows(kind, 1, **filters)), None)

    async def one(self, kind: type[R], /, **filters: object) -> R:
        """Someone else's row cannot be told from one that does not exist."""
        if row := await self.first(kind, **filters):
            return row
        raise Refused("not_found", "There is nothing here, or it is not yours to see.")

    def show(self, template: str | list[str], status: int = 200, /, **context: object) -> Response:
        shared = {"visit": self, "csrf": self.session.csrf, "answer": self.answer}
        return render(template, status, shared | context)


def go_to(address: str, extra: Mapping[str, object] = {}) -> Response:
    """Redirect within the console, and never out of it."""
    parts = urlsplit(address if is_local(address) else "/")
    query = url("", **dict(parse_qsl(parts.query)) | dict(extra))
    return RedirectResponse(parts.path + query, 303)
