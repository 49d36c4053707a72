import re
from importlib.metadata import version

import pytest
from typer.testing import CliRunner

from rcm_cli.errors import Trouble
from rcm_cli.main import app
from rcm_cli.suggestions import mistyped_fields
from rcm_contracts.catalogue import COMMANDS, VIEWS


def printed(*arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0
    return result.output


def test_help_after_any_command_or_view_gives_each_field_in_plain_words():
    for verb, kinds in (("send", COMMANDS), ("show", VIEWS)):
        for name, kind in kinds.items():
            text = printed(verb, name, "--help")
            listed = re.findall(r"^  (\w+)\??  ", text, re.MULTILINE)
            assert listed == list(kind.model_fields), name
            assert not re.search(r"\^|\\d|\$ref|anyOf", text), name


def test_help_says_what_a_field_takes_whether_it_is_needed_and_who_may_send_it():
    text = " ".join(printed("send", "set_price", "--help").split())
    assert "capacity_year a whole number" in text
    assert "facility? text" in text
    assert "Who may send it: operator." in text


@pytest.mark.parametrize("verb", ["send", "show"])
def test_help_with_no_name_gives_the_options(verb):
    assert "--format" in printed(verb, "--help")


def test_version():
    assert printed("--version") == f"rcm {version('wem-rcm')}\n"


@pytest.mark.parametrize(
    ("arguments", "meant"),
    [
        (["send", "Set-Prise"], "set_price"),
        (["send", "retest"], "request_retest"),
        (["show", "facilties"], "facilities"),
        (["show", "facilities", "--columns", "facilty"], "facility"),
        (["serve", "gatway"], "gateway"),
    ],
)
def test_mistyped_name_gets_the_nearest(arguments, meant):
    with pytest.raises(Trouble, match=rf"Did you mean (\w+ or )*{meant}\b"):
        printed(*arguments)


def test_only_an_unknown_field_that_is_close_to_a_known_one_gets_a_hint():
    hints = mistyped_fields(["facility", "credit", "zzz"], ["facility", "credits"])
    assert hints == ["There is no field 'credit'. Did you mean credits?"]
