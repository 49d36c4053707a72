"""A stored row's tags name its audience and the values that it is most often found by."""

from collections.abc import Iterable

from rcm_contracts.base import EVERYONE
from rcm_gateway.store import TAGGED
from rcm_gateway.views.filters import Value
from rcm_gateway.views.sql import Conditions


def tag(view: str, field: str, value: Value) -> str:
    written = str(value).lower() if isinstance(value, bool) else value
    return f"{view}.{field}={written}"


def audience_tags(view: str, participant: str) -> list[str]:
    """A participant may see a row that has either."""
    return [f"{view}@{who}" for who in (participant, EVERYONE)]


class Where(Conditions):
    """Conditions on one view's rows, by their tags. The view's name is $1."""

    def __init__(self, view: str) -> None:
        super().__init__()
        self.view = view
        self.add("view = {}", view)

    def one_of(self, field: str, values: Iterable[str]) -> None:
        assert field in TAGGED, field
        self.add("tags && {}", [tag(self.view, field, value) for value in values])

    def equal(self, field: str, value: str) -> None:
        self.one_of(field, [value])
