"""The docs' own commands are run, and what they point at exists."""

import asyncio
import json
import re
import shlex
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

from tests.support.command import environment, rcm, rcm_up

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def shell(commands, folder, **variables):
    result = subprocess.run(
        ["bash", "-e", "-c", commands],
        cwd=folder,
        env=environment(**variables),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_first_market_and_sandbox_for_aemos_routes_run_as_written(tmp_path):
    start, session = blocks("integration.md", "sh")
    with rcm_up(tmp_path, *shlex.split(start)[2:]):
        assert shell(session, tmp_path).splitlines()[-1] == "KARRI,2024-01-15,60.000,0.000,-60.000"

        # The same market, moved on, stands in for this page's own.
        start, session = blocks("aemo-routes.md", "sh")
        output = shell(f"rcm send clock at={start.split()[-1]}\n{session}", tmp_path)
        assert json.loads(output.splitlines()[-1])["data"]["status"] == "APPROVED"


async def test_files_are_checked_imported_and_uploaded_as_written(market, stack, tmp_path):
    for name in ("facilities.csv", "capacity-credits.csv"):
        shutil.copy(ROOT / "examples" / "tables" / name, tmp_path)
    with zipfile.ZipFile(tmp_path / "meters.zip", "w") as meters:
        meters.writestr("meters.csv", "Facility,Start,MWh\nKARRI_GT1,2024-01-15 14:00,50.5\n")
    commands = "".join([*blocks("importing.md", "sh"), *blocks("files.md", "sh")])
    result = await asyncio.to_thread(
        shell, commands, tmp_path, RCM_URL=stack.url, RCM_TOKEN=stack.operator_token
    )
    uploaded, _ = json.JSONDecoder().raw_decode(result, result.index("{"))
    assert uploaded["ok"] is True
    await market.settle()
    assert [row["mwh"] for row in await market.show("metering")] == ["50.5"]


def test_example_scenario_passes(tmp_path):
    (scenario,) = blocks("integration.md", "yaml")
    (tmp_path / "example.yaml").write_text(scenario)
    result = rcm("replay", tmp_path / "example.yaml")
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_make_targets_exist(page):
    text = page.read_text()
    targets = set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE))
    assert set(re.findall(r"(?:^|`)make ([\w-]+)", text, re.MULTILINE)) <= targets
    assert [
        link for link in re.findall(r"\]\((?!http)([^)#]+)", text) if not (page.parent / link).exists()
    ] == []


def test_worked_example_of_a_rule_is_where_it_is_said_to_be():
    rows = re.findall(r"\| `([\w/.]+\.py)` \| `(\w+)` \|", (ROOT / "docs" / "contributing.md").read_text())
    assert len(rows) == 4
    assert [row for row in rows if not re.search(rf"\b{row[1]}\b", (ROOT / row[0]).read_text())] == []
