import html
import json
import os
import re
import shutil
import subprocess

import pytest

from permswarm.analysis import report
from tests.analysis.studies import AWKWARD, run_row, simulated, trace_row, wide, write_folder

# Not the full browser, which probes an outside address at each start whatever its flags.
CHROMIUM = shutil.which("chromium-headless-shell") or shutil.which("chrome-headless-shell")
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--allow-file-access-from-files",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
# The report allows no script, so a page around it looks at what the browser made of it.
PROBE = """<!doctype html><pre id="found"></pre><script>
onload = () => document.getElementById("found").textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => ({
    title: page.title,
    verdict: page.getElementById("verdict").textContent,
    verdictTop: page.getElementById("verdict").getBoundingClientRect().top,
    cells: [...page.querySelectorAll("td")].map(cell => cell.textContent),
    markup: page.querySelectorAll("b, script").length,
    pictures: Object.fromEntries([...page.images].map(each => [each.alt, each.naturalWidth])),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    brokenLinks: [...page.links].filter(link => !page.querySelector(link.hash)).length,
  })));
</script>
<iframe src="report.html" width="1200"></iframe><iframe src="report.html" width="400"></iframe>"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = simulated(tmp_path_factory.mktemp("report") / "trial", AWKWARD, 2, 2, islands=2)
    return report(folder, folder / "report.html")


def test_the_report_needs_no_other_file_and_holds_the_settings(page):
    text = page.read_text(encoding="utf-8")
    assert all(re.match("#|data:", each) for each in re.findall(r'(?:src|href)="([^"]*)"', text))
    assert all(part in text for part in ["numpy = 2.4.6", "w = 0.5", "evaluations = 1000", "cores"])
    assert "<b>" not in text
    assert "<script" not in text


@pytest.mark.skipif(CHROMIUM is None, reason="chromium-headless-shell is not installed")
def test_the_report_in_a_browser(page, tmp_path):
    probe = page.with_name("probe.html")
    probe.write_text(PROBE)
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={tmp_path}", "--dump-dom", probe.as_uri()]
    dump = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    desktop, phone = json.loads(html.unescape(re.search('id="found">(.*?)</pre>', dump)[1]))
    for found in (desktop, phone):
        assert found["title"] == "trial: permswarm report"
        assert found["verdict"].startswith(f"{AWKWARD[0]} ranks first")
        assert found["verdictTop"] < 200
        assert set(AWKWARD) <= set(found["cells"])
        assert (found["markup"], found["overflow"], found["brokenLinks"]) == (0, 0, 0)
        assert {"Critical difference", "Convergence", "Islands"} <= set(found["pictures"])
        assert min(found["pictures"].values()) > 300


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("runs", "trace", "expected"),
    [
        ([run_row("x", "a", 0, None, error="boom")], [], "One error reads: boom"),
        ([run_row("x", "a", 0, 0)], [trace_row("x", "a", 0, 1000, 0)], "Only a has results"),
        ([run_row("x", "a", 0, 1), run_row("y", "b", 0, -1)], [], "there is no ranking"),
    ],
)
def test_a_degenerate_study_has_a_report(tmp_path, runs, trace, expected):
    written = report(write_folder(tmp_path, runs, trace), tmp_path / "new" / "report.html")
    assert expected in written.read_text(encoding="utf-8")


def test_an_outside_table_has_the_plots_that_need_no_traces(tmp_path):
    text = report(wide(a=[1, 2], b=[2, 3]), tmp_path / "r.html").read_text(encoding="utf-8")
    assert re.findall('alt="(.*?)"', text) == ["Critical difference", "Means over the instances"]
