import json

import pytest
from pydantic import ValidationError

from rcm_contracts.gateway import Batch
from rcm_contracts.registry import RegisterFacility, SetParameters
from rcm_contracts.standing import Market, StandingChanged
from tests.registry.books import Register, day

CURVE = {"points": [[0, 120], [45, 96]], "interpolate": True}


def test_record_keeps_a_later_releases_fields_through_a_change():
    register = Register()
    register.facility(curve=CURVE)
    register.on("2022-02-01").facility(certified_hours=24, effective="2022-02-01")
    register.do("assign_credits", facility="GT1", capacity_year=2021, credits=100)
    later = register.market.facility("GT1").model_dump(mode="json") | {"region": "north"}
    later["assignments"]["2021"]["flexible"] = "5"
    later["history"]["region"] = {"values": []}
    register.market = register.market.updated(StandingChanged(records=[later]).records)

    register.do("change_credits", facility="GT1", effective="2022-03-01", credits=0)
    register.do("transfer_facility", facility="GT1", participant="OTHER", effective="2022-03-01")

    facility = register.market.facility("GT1")
    stored = json.loads(facility.model_dump_json())
    assert (stored["region"], stored["assignments"]["2021"]["flexible"]) == ("north", "5")
    assert stored["history"]["region"] == {"values": []}
    assert facility.on(day("2022-02-28")).participant == "GEN"


def test_parameter_of_a_later_release_leaves_the_others_readable():
    change = {"record": "parameters", "effective": "2020-01-01", "values": {"newer": 2, "gst_factor": "1.2"}}
    market = Market().updated(StandingChanged(records=[change]).records)
    assert str(market.parameters(day("2021-01-01")).gst_factor) == "1.2"


@pytest.mark.parametrize(
    ("kind", "fields", "place"),
    [
        (RegisterFacility, {"facility": "F", "participant": "P", "kind": "other", "region": "x"}, "region"),
        (
            RegisterFacility,
            {"facility": "F", "participant": "P", "kind": "other", "curve": CURVE | {"smooth": 1}},
            "curve.smooth",
        ),
        (SetParameters, {"effective": "2020-01-01", "parameters": {"gst": 1}}, "parameters.gst"),
        (Batch, {"commands": [{"command": "undo", "fields": {}, "keys": "k"}]}, "commands.0.keys"),
    ],
)
def test_what_comes_from_outside_is_strict_at_any_depth(kind, fields, place):
    with pytest.raises(ValidationError, match=rf"{place}\n  Extra inputs"):
        kind.model_validate(fields)
