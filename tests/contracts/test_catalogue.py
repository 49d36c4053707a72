from rcm_cli.serving import load
from rcm_contracts.catalogue import COMMANDS, MESSAGES, VIEWS
from rcm_contracts.delivery import AboutDeadLetter, Receipt
from rcm_contracts.topics import SERVICES


def test_every_message_has_a_handler_in_the_service_that_it_goes_to():
    handled = {(name, on.message) for name in SERVICES for on in load(name).handlers}
    addressed = [kind for kind in MESSAGES.values() if hasattr(kind, "topic")]
    unhandled = [
        kind
        for kind in addressed
        if (kind.topic.subject, kind) not in handled and not issubclass(kind, AboutDeadLetter | Receipt)
    ]
    assert len(addressed) > len(COMMANDS)
    assert unhandled == []


def test_every_command_and_view_says_what_it_is():
    assert [kind for kind in (*COMMANDS.values(), *VIEWS.values()) if not kind.__doc__] == []
