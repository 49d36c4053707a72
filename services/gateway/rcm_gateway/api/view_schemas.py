"""What the OpenAPI document says of a view's ranges, sorts and totals."""

from typing import get_args

from rcm_contracts.allocation_totals import CreditUnit
from rcm_contracts.base import Row
from rcm_gateway.api.statuses import Json
from rcm_gateway.views.fields import Scale, fields_of, searched, summed
from rcm_gateway.views.totals import sums_credits


def query_options(kind: type[Row], paging: Json) -> Json:
    """The schemas of the parameters that are not a field's own name."""
    fields = fields_of(kind)
    options: Json = {}
    for name, field in fields.items():
        if field.takes_bounds:
            what = "A number" if field.scale is Scale.NUMBER else "A month, date or time"
            bound = {"type": "string", "description": f"{what}, itself included"}
            options |= {f"{name}.from": bound, f"{name}.to": bound}
    options |= paging
    sorts = [f"{sign}{name}" for name in fields for sign in ("", "-")]
    options["sort"] = {"type": "string", "description": paging["sort"]["description"], "examples": sorts}
    if not searched(kind):
        del options["search"]
    return options


def totals_properties(kind: type[Row]) -> Json:
    """What totals=true adds to a page."""
    sums = {field.name: {"type": "string", "description": "A decimal"} for field in summed(kind)}
    properties: Json = {
        "count": {"type": "integer", "description": "How many rows there are, on every page"},
        "totals": {"type": "object", "properties": sums, "required": list(sums)},
    }
    if sums_credits(kind):
        about = "What the totals are counted in. Beside any day, a month's credits count on each of its days"
        properties["totals_unit"] = {
            "type": "string",
            "enum": list(get_args(CreditUnit)),
            "description": about,
        }
    return properties
