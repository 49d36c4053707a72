import json
import logging

import pytest

from rcm_runtime.logs import JsonFormatter

ENVIRONMENT = {
    "PGPASSWORD": 'quote"and\\slash',
    "RCM_KAFKA_PASSWORD": "kafka-pässword",
    "RCM_ROLE_PASSWORD_TESTING": "role-password",
    "RCM_OPERATOR_TOKEN": "the-operators-own-token",
    "RCM_DATABASE_URL": "postgresql://rcm:data%2Fbase-word@db/rcm",
    "RCM_WEBHOOK_PROXY": "http://rcm:proxy-password@proxy:3128",
}
SECRETS = [
    *list(ENVIRONMENT.values())[:4],
    "data%2Fbase-word",
    "data/base-word",
    "proxy-password",
    "rcm_" + "aB3-_" * 8 + "xyz",
    "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2La+aS/",
]


def logged(message, *arguments, error=None, **extra):
    fields = {"msg": message, "args": arguments, "exc_info": error and (type(error), error, None), **extra}
    return json.loads(JsonFormatter(ENVIRONMENT).format(logging.makeLogRecord(fields)))


@pytest.mark.parametrize("secret", SECRETS)
def test_secret_that_a_library_quotes_is_hidden_wherever_it_is(secret):
    error = OSError(f"refused {secret} today")
    entry = logged("tried %s", secret, error=error, cause=repr(error), given=[secret])
    assert (entry["event"], entry["given"]) == ("tried ***", "['***']")
    assert (entry["error"], entry["cause"]) == ("OSError: refused *** today", "OSError('refused *** today')")


def test_password_in_anyones_url_is_hidden():
    assert "pw1" not in logged("posting to https://genco:pw1@hooks.example/rcm")["event"]


def test_ordinary_words_and_numbers_are_left_alone():
    entry = logged("rcm_notifications reached http://proxy:3128/a@b", after=12)
    assert (entry["event"], entry["after"]) == ("rcm_notifications reached http://proxy:3128/a@b", 12)
