"""The templates, and what they may call."""

import hashlib
import secrets
from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic import BaseModel
from starlette.responses import HTMLResponse, Response

from rcm_contracts.catalogue import VIEWS
from rcm_contracts.quantities import dollars
from rcm_gateway.console import actions, differences, links, listings, wording

STATIC = Path(__file__).with_name("static")


@cache
def _environment() -> Environment:
    templates = Environment(
        loader=PackageLoader("rcm_gateway.console"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    for word in (wording.label, wording.shown, wording.tone, wording.from_now, wording.counted):
        templates.filters[word.__name__] = word
    templates.filters["dollars"] = dollars
    templates.filters["fields"] = dict
    templates.filters["retyped"] = differences.retyped
    templates.tests["figure"] = lambda value: type(value) in (Decimal, int)
    templates.tests["record"] = lambda value: isinstance(value, BaseModel | dict)
    templates.globals.update(
        zip=zip,
        in_lines=differences.in_lines,
        url=links.url,
        link=links.link,
        page_of=links.page_of,
        actions_on=actions.actions_on,
        listing=lambda view, visit: listings.listing_of(VIEWS[view], operator=visit.is_operator),
        form_key=lambda: secrets.token_urlsafe(16),
        # A new release's pages must not get an old stylesheet from the browser's cache.
        edition=hashlib.sha256(b"".join(map(Path.read_bytes, sorted(STATIC.iterdir())))).hexdigest()[:12],
    )
    return templates


def render(template: str | list[str], status: int, context: Mapping[str, object]) -> Response:
    """Of a list of templates, the first that exists is used."""
    names = [template] if isinstance(template, str) else template
    return HTMLResponse(_environment().select_template(names).render(context), status)
