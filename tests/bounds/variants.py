"""A command with its dates, counts and amounts at their bounds, which are read from its JSON schema."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cache
from itertools import combinations, product

from pydantic import ValidationError

from rcm_contracts.base import MAX_INTERVALS
from rcm_contracts.calendar import AWST, FIRST_YEAR, LAST_YEAR, capacity_year, month_of
from rcm_contracts.parameters import Parameters

FIRST = datetime(FIRST_YEAR, 1, 1, tzinfo=AWST)
LAST = datetime(LAST_YEAR, 12, 31, 23, 30, tzinfo=AWST)
# A number with no bound of its own is tried at this, which fits in no database integer.
UNBOUNDED = 10**30
# A schema does not say how many decimals an amount may have, so the least positive one is found by trying.
LEAST_AMOUNTS = Decimal("1E-22"), Decimal("1E-6"), Decimal("1E-3")

LOW, USUAL, HIGH = "low", "usual", "high"
DATE, COUNT, AMOUNT = SORTS = "date", "count", "amount"


@dataclass
class Builder:
    """Makes one command's fields. Each place that has bounds gets its usual value, unless it has an edge."""

    schema: dict
    moment: datetime
    # Usual values, by the field's name. Any other field gets one that suits its type.
    # For a field that takes one of a fixed list, it is a set of the values to prefer.
    known: dict
    # By a place's path, or by one of SORTS for every place of that sort.
    edges: dict = field(default_factory=dict)
    least_amount: Decimal = LEAST_AMOUNTS[-1]
    # The upper bound of each place that has been met, by its path.
    places: dict = field(default_factory=dict)

    def value(self, schema, path=()):
        schema = self._resolved(schema)
        match schema.get("type"):
            case "object":
                return self._object(schema, path)
            case "array":
                return self._array(schema, path)
            case "integer" | "number":
                return self._number(schema, path)
            case "string" if dates := self._dates(schema, path[-1]):
                return self._choose(path, DATE, *dates)
        if choices := schema.get("enum"):
            preferred = self.known.get(path[-1], ())
            return next((choice for choice in choices if choice in preferred), choices[0])
        return self.known.get(path[-1], "X")

    def _resolved(self, schema):
        if "$ref" in schema:
            return self._resolved(self.schema["$defs"][schema["$ref"].rpartition("/")[2]])
        shared = {key: value for key, value in schema.items() if key != "anyOf"}
        return shared | self._resolved(schema["anyOf"][0]) if "anyOf" in schema else schema

    def _choose(self, path, sort, low, usual, high):
        self.places[path] = high
        return {LOW: low, USUAL: usual, HIGH: high}[self.edges.get(path) or self.edges.get(sort, USUAL)]

    def _object(self, schema, path):
        """An optional field is given only if it has bounds, or a known value."""
        fields = {}
        for name, part in schema.get("properties", {}).items():
            places_before = len(self.places)
            value = self.value(part, (*path, name))
            if len(self.places) > places_before or name in self.known or name in schema.get("required", ()):
                fields[name] = value
        return fields

    def _array(self, schema, path):
        items = self._resolved(schema["items"])
        if "prefixItems" in items:  # a curve's points, each a temperature and its output
            return [[at, self.value(items["prefixItems"][1], (*path, at))] for at in (0, 41, 45)]
        places_before = len(self.places)
        item = self.value(items, (*path, 0))
        if len(self.places) == places_before:  # names, which are neither dates nor amounts
            return []
        return [item] * self._choose(path, COUNT, schema.get("minItems", 1), 1, schema["maxItems"])

    def _number(self, schema, path):
        kind, step = (int, 1) if schema["type"] == "integer" else (Decimal, self.least_amount)
        low, high = schema.get("ge", schema.get("minimum", -UNBOUNDED)), schema.get("maximum", UNBOUNDED)
        if "exclusiveMinimum" in schema:
            low = kind(schema["exclusiveMinimum"]) + step
        if "exclusiveMaximum" in schema:
            high = kind(schema["exclusiveMaximum"]) - step
        if path[-1] == "capacity_year":
            return self._choose(path, DATE, low, min(max(low, capacity_year(self.moment)), high), high)
        usual = self.known.get(path[-1], schema.get("default") or 2)
        if kind is int:
            return int(self._choose(path, COUNT, low, usual, high))
        return str(self._choose(path, AMOUNT, low, usual, high))

    def _dates(self, schema, name):
        """The first, usual and last of a date, in whichever form the field takes, if it takes any."""
        moments = FIRST, self.moment, LAST
        match schema.get("format"):
            case "time":
                return "00:00", schema.get("default") or self.known[name], "23:59:59.999999"
            case "date":
                return str(FIRST.date()), schema.get("default") or str(self.moment.date()), str(LAST.date())
            case "date-time":
                # The end of a span must come after its start.
                later = timedelta(minutes=25 if name in ("end", "closes") else 0)
                return [(moment + later).isoformat() for moment in moments]
        if "examples" not in schema:
            return None
        days = [str(moment.date()) for moment in moments]
        months = [month_of(moment) for moment in moments]
        quarters = [f"{moment.year}-Q{(moment.month + 2) // 3}" for moment in moments]
        seasons = f"winter-{FIRST_YEAR}", f"summer-{self.moment.year}", f"summer-{LAST_YEAR}"
        is_daily = self.moment.date() >= Parameters().daily_regime_from
        forms = [days if is_daily else months, months, days, quarters, seasons]
        return next((form for form in forms if re.match(schema["pattern"], form[0])), None)


@cache
def _schema(command):
    return command.model_json_schema()


def edges_of(command, moment, known):
    """Each place alone at each bound, then all of them at each end of the calendar, and last at none."""
    builder = Builder(_schema(command), moment, known)
    builder.value(builder.schema)
    alone = [{path: LOW} for path in builder.places]
    # A year of intervals takes seconds, so it is tried only from the last date, where it leaves the calendar.
    alone += [{path: HIGH} for path, high in builder.places.items() if high != MAX_INTERVALS]
    together = [
        (LOW, LOW, LOW),
        (LOW, USUAL, HIGH),
        (HIGH, LOW, LOW),
        (HIGH, USUAL, USUAL),
        (HIGH, HIGH, HIGH),
    ]
    return [*alone, *(dict(zip(SORTS, edges, strict=True)) for edges in together), {}]


def at_edges(command, edges, moment, known):
    """Fields that the contract takes, if there are any. Some optional fields exclude each other."""
    schema = _schema(command)
    kept = {*schema.get("required", ()), *(path[0] for path in edges if path not in SORTS)}
    for count, least_amount in product(range(2), LEAST_AMOUNTS):
        fields = Builder(schema, moment, known, edges, least_amount).value(schema)
        for left_out in combinations(sorted(fields.keys() - kept), count):
            rest = {name: value for name, value in fields.items() if name not in left_out}
            with suppress(ValidationError):
                command.model_validate(rest)
                return rest
    return fields
