"""What a history is made of. A narrow mix makes its steps collide more often than a broad one can."""

from typing import NamedTuple


class Mix(NamedTuple):
    """How many of each command are slips, and how many are meant."""

    slips: dict[str, int]
    meant: dict[str, int]
    # Most steps are about these. With none, the seed picks a generator and a programme.
    facilities: tuple[str, ...] = ()


_EVERY_ENTRY = {
    "register_participant": 1,
    "register_facility": 2,
    "edit_facility": 4,
    "transfer_facility": 5,
    "assign_credits": 1,
    "change_credits": 2,
    "set_price": 1,
    "set_relevant_demand": 1,
    "publish_month_window": 1,
    "publish_day_windows": 1,
    "set_holiday": 1,
    "set_parameters": 1,
    "set_refund_table": 1,
    "record_outage": 2,
    "edit_outage": 1,
    "record_outage_version": 3,
}
_MEANT = _EVERY_ENTRY | {
    "transfer_facility": 4,
    "record_outage": 5,
    "record_outage_version": 12,
    "record_dispatch": 8,
    "record_readings": 14,
    "erase_readings": 3,
    "record_stem_shortfall": 1,
    "set_standing_list": 2,
    "submit_allocation": 3,
}
EVERYTHING = Mix(slips=_EVERY_ENTRY, meant=_MEANT)

_OF_A_FACILITY = {"register_facility": 2, "edit_facility": 8, "transfer_facility": 5, "change_credits": 2}
_READINGS = {
    "edit_facility": 4,
    "transfer_facility": 3,
    "change_credits": 1,
    "record_readings": 14,
    "erase_readings": 3,
}
LOADS = Mix(
    slips=_OF_A_FACILITY | {"set_relevant_demand": 2, "record_outage": 2},
    meant=_READINGS | {"record_dispatch": 12, "record_outage": 1},
    facilities=("DSP1", "DSP2"),
)
GENERATION = Mix(
    slips=_OF_A_FACILITY | {"assign_credits": 2, "set_parameters": 1, "record_outage_version": 4},
    meant=_READINGS | {"record_outage_version": 10, "record_outage": 2},
    facilities=("GT1", "GT2"),
)
ALLOCATIONS = Mix(
    slips={
        "transfer_facility": 5,
        "change_credits": 8,
        "assign_credits": 4,
        "set_price": 1,
        "publish_day_windows": 2,
    },
    meant={
        "transfer_facility": 1,
        "change_credits": 4,
        "assign_credits": 1,
        "submit_allocation": 3,
        "set_standing_list": 2,
    },
    facilities=("GT1",),
)
MIXES = (EVERYTHING, LOADS, GENERATION, ALLOCATIONS)


def mix_of(seed):
    """Ten seeds in a row share a mix, so that each mix meets every kind of world."""
    return MIXES[seed // 10 % len(MIXES)]
