import re

import pytest

from rcm_cli.errors import Trouble
from rcm_cli.provisioning.roles import passwords_in
from rcm_cli.running import settings_from_environment
from rcm_runtime.settings import Settings
from tests.operations.deployments import ROOT
from tests.operations.test_metrics import ALERTS

PAGE = (ROOT / "docs" / "operations.md").read_text()


def test_page_lists_every_setting_with_its_default():
    def shown(field):
        return (
            "required" if field.is_required() else "none" if field.default is None else f"`{field.default}`"
        )

    documented = dict(re.findall(r"^\| `(RCM_\w+)` \| (.*?) \|", PAGE, re.MULTILINE))
    actual = {f"RCM_{name.upper()}": shown(field) for name, field in Settings.model_fields.items()}
    assert {n: d.lower() for n, d in documented.items()} == {n: d.lower() for n, d in actual.items()}


def test_page_says_what_to_do_about_every_alert():
    assert re.findall(r"^\| `(Rcm\w+)` \|", PAGE, re.MULTILINE) == [alert["alert"] for alert in ALERTS]


@pytest.mark.parametrize(
    ("given", "blamed"),
    [
        ({"DATABASE_URL": "postgresql://rcm:hunter2/x@db/rcm"}, "DATABASE_URL"),
        ({"DATABASE_URL": "postgresql://rcm:x@hunter2@db/rcm"}, "DATABASE_URL"),
        ({"DATABASE_URL": "host=db password=hunter2"}, "DATABASE_URL"),
        ({"KAFKA_PASSWORD": "hunter2"}, "KAFKA_PASSWORD"),
        ({"KAFKA_USERNAME": "rcm"}, "KAFKA_PASSWORD"),
        (
            {"KAFKA_USERNAME": "rcm", "KAFKA_PASSWORD": "hunter2", "KAFKA_MECHANISM": "PLAIN"},
            "KAFKA_PASSWORD",
        ),
        ({"KAFKA_CA_FILE": __file__}, "KAFKA_CA_FILE"),
        ({"KAFKA_TLS": "true", "KAFKA_CA_FILE": "missing.pem"}, "KAFKA_CA_FILE"),
        ({"OPERATOR_TOKEN": "hunter2"}, "OPERATOR_TOKEN"),
        ({"TRACES_URL": "collector:4318"}, "TRACES_URL"),
    ],
)
def test_unsafe_or_partial_setting_is_refused_by_name_and_not_quoted(monkeypatch, given, blamed):
    for name, value in ({"DATABASE_URL": "postgresql://a:1,b:2/rcm", "KAFKA": "kafka:9092"} | given).items():
        monkeypatch.setenv(f"RCM_{name}", value)
    with pytest.raises(Trouble, match=f"^RCM_{blamed}: ") as refusal:
        settings_from_environment()
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(("name", "password"), [("TESTS", "long-enough"), ("TESTING", "pässword")])
def test_role_password_that_would_not_work_is_refused(name, password):
    with pytest.raises(Trouble, match=f"^RCM_ROLE_PASSWORD_{name}: "):
        passwords_in({f"RCM_ROLE_PASSWORD_{name}": password})
