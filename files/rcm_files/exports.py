"""Telling the export of a view from a table to import. Taken for one, it would act a second time."""

from rcm_contracts.catalogue import VIEWS
from rcm_files.formats import FORMATS
from rcm_files.formats.base import Tabular
from rcm_files.tables import Table, plain

_FIELDS = {view: set(row.model_fields) for view, row in VIEWS.items()}
# So many of a view's own fields mark its export, however the headings have been edited.
_TELLING = 3


def exported_view(header: list[str]) -> str | None:
    """The view that a header is of, unless a format reads that view's export as it is."""
    headings = set(filter(None, header[:200]))
    tables = [kind.table for kind in FORMATS if isinstance(kind, Tabular) and kind.begins(header)]
    if tables:
        views = [view for view, fields in _FIELDS.items() if _poses_as(tables[0], headings, fields)]
    else:
        views = [view for view, fields in _FIELDS.items() if _is_most_of(headings, fields)]
    return min(views, key=lambda view: len(headings ^ _FIELDS[view]), default=None)


def refusal(view: str) -> str:
    return (
        f"is an export of the {view} view, which shows what is already stored and is not imported. "
        "To import new rows, put them in a table with only that format's columns"
    )


def _is_most_of(headings: set[str], fields: set[str]) -> bool:
    """An earlier release's export lacks some fields, and a spreadsheet may have gained some columns."""
    shared = len(headings & fields)
    if shared == len(headings) and shared > _TELLING:  # however many fields the view has gained since
        return True
    return shared >= 2 and 3 * shared >= 2 * max(len(fields), len(headings))


def _poses_as(table: Table, headings: set[str], fields: set[str]) -> bool:
    if table.lacks(list(fields)):
        return False
    unknown = set(filter(table.is_unknown, headings))
    if len(set(map(plain, unknown)) & set(map(plain, fields))) >= _TELLING:
        return True
    # With fewer columns, only the spelling tells it from somebody's own table.
    return bool(unknown & fields) and all(heading in fields for heading in headings if table.column(heading))
