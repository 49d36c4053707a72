"""The kinds of button on a row, and where each leads."""

from rcm_contracts.catalogue import COMMANDS
from rcm_contracts.registry_edits import CheckEntry
from rcm_gateway.console.links import url

# What cannot be taken back, and so is confirmed first. The register's commands have a check of their own.
CONSEQUENCES = {
    "accept_allocation": "It will count in settlement, and can then be reversed only if both parties agree.",
    "accept_reversal": "The credits go back to the provider, and no longer count for you in settlement.",
    "amend_allocations": "Each recipient is told. Your amendment stands, even if the credits come back.",
    "cancel_test": "The test is called off, and would have to be scheduled again.",
    "decide_curve": "The participant is told at once. An accepted curve goes into the register.",
    "decide_review": "This closes the review, and may change the facility's credits.",
    "discard_dead_letter": "It is not handled, and no longer asks for attention.",
    "discard_dead_letters": "None of them is handled, and they no longer ask for attention.",
    "erase_readings": "Those intervals become missing until their readings are sent again.",
    "keep_curve": "This closes the consultation.",
    "publish_test_report": "Every participant can read it at once.",
    "request_reversal": "The recipient is asked at once, and the request cannot be taken back.",
    "rotate_webhook_secret": "Once the overlap ends, your webhooks are no longer signed with the old secret.",
    "withdraw_allocation": "The recipient loses these credits. To give them again takes a new submission.",
}


class Action:
    def __init__(self, label: str, command: str, /, **fields: object) -> None:
        self.label = label
        self.command = command
        self.fields = {name: value for name, value in fields.items() if value is not None}

    @property
    def complete(self) -> bool:
        """Whether it needs only a button, with no form and no confirmation."""
        is_filled = self.fields.keys() == COMMANDS[self.command].model_fields.keys()
        return is_filled and self.command not in CONSEQUENCES

    def address(self, here: str) -> str:
        """A confirmation leads back to where it was asked for."""
        return url(f"/do/{self.command}", **self.fields, back=here if self.command in CONSEQUENCES else None)


class ToCheck(Action):
    """Needs no form, so its button goes straight to the page that checks the answers."""

    def __init__(self, label: str, command: str, /, **fields: object) -> None:
        super().__init__(label, command, **fields, step="check")

    @property
    def complete(self) -> bool:
        return True


class Edit(Action):
    """Opens a record with its present values. What it sends depends on what is changed."""

    def __init__(self, record: str, label: str = "Edit", /, **key: object) -> None:
        super().__init__(label, CheckEntry.message_name, **key)
        self.record = record

    def address(self, here: str) -> str:
        return url(f"/edit/{self.record}", **self.fields)
