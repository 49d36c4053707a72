"""The kinds of contract: messages, the commands among them, and the rows that views are made of."""

import re
from enum import StrEnum
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, StringConstraints
from pydantic.config import ExtraValues

from rcm_contracts.problems import describe as describe
from rcm_contracts.problems import pattern
from rcm_contracts.topics import Topic

_CODE = pattern(
    r"^[A-Za-z0-9][A-Za-z0-9_.&-]*$",
    "must be a code, with no spaces: a letter or digit, then letters, digits and _ . & -",
)
_ONE_LINE = "must be one line, with no tab or other control character"
_LINE = pattern(r"^[^\x00-\x1f\x7f]+$", _ONE_LINE)
_TEXT = pattern(r"^[^\x00]+$", "must not have a null character")

Code = Annotated[str, Field(pattern=_CODE, max_length=64)]
Identifier = Annotated[str, Field(pattern=pattern(r"^[^\x00-\x1f]+$", _ONE_LINE), max_length=200)]
Line = Annotated[str, StringConstraints(strip_whitespace=True, pattern=_LINE, max_length=200)]
Text = Annotated[str, StringConstraints(strip_whitespace=True, pattern=_TEXT, max_length=10_000)]

# A leap year of Trading Intervals.
MAX_INTERVALS = 17_568
IntervalCount = Annotated[int, Field(ge=1, le=MAX_INTERVALS)]

# Stands where a participant's code could, as in who owes a duty. No participant may take it.
OPERATOR = "operator"
EVERYONE = "*"


class Role(StrEnum):
    OPERATOR = "operator"
    PARTICIPANT = "participant"
    METERING = "metering"


class Model(BaseModel):
    """A field that only a later release knows is ignored, and written out again as it came."""

    # A schema is built on first use: each process needs only a few of them.
    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)


M = TypeVar("M", bound=Model)


def kinds_of(base: type[M]) -> list[type[M]]:
    """This package's classes below a base that nothing else extends."""
    children = [child for child in base.__subclasses__() if child.__module__.startswith("rcm_contracts.")]
    return [leaf for child in children for leaf in kinds_of(child) or [child]]


class Strict(Model):
    """What comes from outside, where an unknown field, at any depth, is a mistake."""

    model_config = ConfigDict(extra="forbid")

    @classmethod
    def model_validate(cls, obj: Any, *, extra: ExtraValues | None = "forbid", **options: Any) -> Self:
        return super().model_validate(obj, extra=extra, **options)


def optional(default: Any = None, description: str | None = None) -> Any:
    """A field that is left out while it has its default, so that an older client seldom meets it."""
    return Field(default, description=description, exclude_if=lambda value: value == default)


class Message(Model):
    """Anything that a handler receives. Its name is its class's, in snake case."""

    message_name: ClassVar[str]
    topic: ClassVar[Topic]
    version: ClassVar[int] = 1
    # Whatever follows it would be misjudged without it. If it fails, its lane waits for it.
    essential: ClassVar[bool] = False

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.message_name = re.sub(r"(?<!^)(?=[A-Z])", "_", cls.__name__).lower()

    @classmethod
    def type_name(cls) -> str:
        return f"{cls.message_name}.v{cls.version}"

    def routing_key(self) -> str | None:
        """The field that the topic is keyed by. A command without it is keyed by its sender."""
        return getattr(self, self.topic.key, None)

    def encode(self) -> bytes:
        return self.model_dump_json().encode()


class Command(Message, Strict):
    """A request from outside. One name serves as the contract, the route and the scenario step."""

    roles: ClassVar[tuple[Role, ...]] = (Role.OPERATOR,)
    # What its answer's result holds, if it can have one. The OpenAPI document types the answer by it.
    result_model: ClassVar[type[Model] | None] = None

    def about(self) -> str | None:
        """The key of the view row that this acts on, if any: it goes to the lane that showed that row."""
        return None

    def days_judged(self) -> int:
        """How many Trading Days are each decided alone. Limits and slices of work are measured in these."""
        return 1

    def encode(self) -> bytes:
        # A field that was left out can mean something other than its default: "leave it as it is".
        return self.model_dump_json(exclude_unset=True).encode()


class Row(Model):
    """One row of a view. A service shows it, and the gateway keeps the latest for each key."""

    view: ClassVar[str]

    def key(self) -> str:
        raise TypeError(f"{self.view} is computed when asked for, and is not stored")

    def audience(self) -> tuple[str, ...]:
        """The participants who may see it, or EVERYONE. The operator sees every row."""
        return ()


class OwnRow(Row):
    """A row that only the participant named in it sees."""

    participant: str

    def audience(self) -> tuple[str, ...]:
        return (self.participant,)


class PublicRow(Row):
    def audience(self) -> tuple[str, ...]:
        return (EVERYONE,)
