"""A register with no services: entries go through the rules, in order."""

from datetime import date, datetime

import pytest
from hypothesis import strategies as st

from rcm_contracts.calendar import AWST
from rcm_contracts.catalogue import COMMANDS
from rcm_contracts.outcomes import Refused
from rcm_contracts.standing import Market
from rcm_registry.rules import undo
from rcm_registry.rules.entries import Entry


def day(text):
    return date.fromisoformat(text)


def refusal(action, *args, **fields):
    with pytest.raises(Refused) as raised:
        action(*args, **fields)
    return raised.value.outcome.reason


def command(name, optional=None, /, **fields):
    """A strategy for a command's name and fields."""
    return st.tuples(st.just(name), st.fixed_dictionaries(fields, optional=optional))


class Register:
    """GEN and OTHER are registered, and it is 10 January 2022."""

    def __init__(self):
        self.market, self.entries, self.count = Market(), [], 0
        self.on("2022-01-10")
        for code in ("GEN", "OTHER"):
            self.do("register_participant", participant=code, name=code)

    def on(self, today):
        self.now = datetime.fromisoformat(f"{today}T09:00").replace(tzinfo=AWST)
        return self

    def do(self, command, /, **fields):
        self.count += 1
        entry = Entry(content=COMMANDS[command](**fields), at=self.now, request=self.count, place=self.count)
        entry, change = entry.entered_in(self.market)
        self.entries.append(entry)
        self.market = self.market.updated(change.records)
        return change

    def attempt(self, command, /, **fields):
        try:
            return self.do(command, **fields)
        except Refused:
            return None

    def facility(self, code="GT1", /, **fields):
        usual = {"facility": code, "participant": "GEN", "kind": "scheduled_generator"}
        return self.do("register_facility", **usual | fields)

    def undo(self, request=None):
        """By default the last. Entries about facilities are all taken to add up together."""
        entry = next(each for each in self.entries if each.request == (request or self.count))
        related = [e for e in self.entries if e.subject == entry.subject or (e.facility and entry.facility)]
        undone = undo.undo(self.market, entry, [e for e in related if e.place > entry.place], self.now)
        self.market = self.market.updated(undone.records)
        again = {each.place: each for each in undone.later}
        self.entries = [again.get(each.place, each) for each in self.entries if each is not entry]

    def values(self, fact, *days, code="GT1"):
        return [getattr(self.market.facilities[code].on(day(each)), fact) for each in days]
