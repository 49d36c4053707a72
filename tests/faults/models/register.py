"""The auditor's own account of the register: what the entries that stand add up to."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from tests.faults.evidence import interval_at


def intervals_of(fields):
    first = interval_at(fields["start"])
    return range(first, first + fields["intervals"])


def undone(journal):
    """Each request that was undone, and the one that undid it."""
    return {entry["fields"]["request"]: entry["request"] for entry in journal if entry["command"] == "undo"}


def _on(series, day):
    return series[max(first for first in series if first <= day)]


def _effective(fields):
    return date.fromisoformat(fields["effective"])


class Register:
    """For one Capacity Year."""

    def __init__(self, journal):
        self.facilities = {}
        self.general_price = None
        self.forced_outages = {}  # MW, by facility and interval
        self._owners = defaultdict(dict)
        self._levels = defaultdict(lambda: {date.min: Decimal(0)})
        self._demands = defaultdict(dict)
        self._prices = {}
        never_sent = undone(journal)
        for entry in journal:
            step = getattr(self, f"_{entry['command']}", None)
            if step and entry["request"] not in never_sent:
                step(entry["fields"])

    def owner(self, facility, day):
        return _on(self._owners[facility], day)

    def credits(self, facility, day):
        return _on(self._levels[facility], day)

    def relevant_demand(self, facility, day):
        return _on(self._demands[facility], day)

    def price(self, facility):
        return self._prices.get(facility, self.general_price)

    def _register_facility(self, fields):
        self.facilities[fields["facility"]] = fields
        self._owners[fields["facility"]][date.min] = fields["participant"]

    def _transfer_facility(self, fields):
        self._owners[fields["facility"]][_effective(fields)] = fields["participant"]

    def _assign_credits(self, fields):
        self._levels[fields["facility"]][date.min] = Decimal(fields["credits"])

    def _change_credits(self, fields):
        """It holds to the year's end, unless it corrects an earlier change on the same day."""
        levels, day = self._levels[fields["facility"]], _effective(fields)
        if day not in levels:
            for later in [first for first in levels if first > day]:
                del levels[later]
        levels[day] = Decimal(fields["credits"])

    def _set_relevant_demand(self, fields):
        self._demands[fields["facility"]][_effective(fields)] = Decimal(fields["mw"])

    def _set_price(self, fields):
        if fields.get("facility"):
            self._prices[fields["facility"]] = Decimal(fields["monthly_price"])
        else:
            self.general_price = Decimal(fields["monthly_price"])

    def _record_outage(self, fields):
        for interval in intervals_of(fields):
            self.forced_outages[fields["facility"], interval] = Decimal(fields["mw"])
