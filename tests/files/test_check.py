import json

from typer.testing import CliRunner

from rcm_cli.main import app
from tests.files.samples import FIVE_MINUTE


def check(path, *options):
    result = CliRunner().invoke(app, ["check", str(path), *options], catch_exceptions=False)
    return result.exit_code, result.stdout


def test_check_prints_format_rows_and_problems(tmp_path):
    (tmp_path / "scada").write_text(FIVE_MINUTE)
    code, printed = check(tmp_path / "scada", "--json")
    row = {"source": "KARRI_GT1", "start": "2024-03-21T07:30:00+08:00", "mwh": "28.999"}
    assert (code, json.loads(printed)) == (0, {"format": "scada_five_minute", "rows": [row], "problems": []})


def test_check_exits_1_and_says_why_a_file_cannot_be_used(tmp_path):
    (tmp_path / "scada").write_text(FIVE_MINUTE.replace("9.5", "nine"))
    assert check(tmp_path / "scada") == (
        1,
        "scada: cannot be used\n  scada, line 3: column 'Average MWh': 'nine' is not a number\n",
    )


def test_check_of_a_missing_file_still_prints_json(tmp_path):
    code, printed = check(tmp_path / "absent", "--json")
    assert code == 1
    assert "No such file" in json.loads(printed)["problems"][0]
