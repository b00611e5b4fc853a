"""Plots, the HTML report and JUnit XML."""

import base64
import html
import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from support import DEMO, cli, cli_json, deck

import ibis2spice
from ibis2spice.plots.density import folded

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
HOSTILE = "<img/src=x/onerror=document.title='run'>&$x^"
PROBE = """<script>
addEventListener("load", async () => {
  const images = [...document.images];
  images.forEach(image => image.loading = "eager");
  await Promise.allSettled(images.map(image => image.decode()));
  document.body.dataset.found = JSON.stringify({
    title: document.title,
    rows: [...document.querySelectorAll("tbody tr")].map(row => [...row.cells].map(cell => cell.innerText)),
    targets: [...document.links].every(link => document.querySelector(link.getAttribute("href"))),
    widths: images.map(image => image.naturalWidth),
    requests: performance.getEntriesByType("resource").map(entry => entry.name),
    overflows: document.documentElement.scrollWidth > innerWidth,
  });
});
</script>"""


def words(svg):
    return " | ".join(node.text or "" for node in ElementTree.fromstring(svg).iter() if node.tag.endswith("text"))


def test_a_models_tables_by_corner(tmp_path):
    for name in ("a.svg", "b.svg", "a.png"):
        cli_json("plot", DEMO, "-m", "io33", "-o", tmp_path / name)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
    text = words((tmp_path / "a.svg").read_bytes())
    assert all(word in text for word in ("[Pulldown]", "Falling into 50 ohm to 3.3 V", "min", " mA", " ns"))


def test_two_waveform_files_and_an_eye(tmp_path):
    path = deck(tmp_path, "v1 a 0 pulse(0 0.2 0 0.1n 0.1n 0.9n 2n)\nr1 a 0 50\n.tran 10p 12n\n.probe tran v(a) i(v1)")
    for engine in ("ngspice", "reference"):
        cli_json("run", path, "--engine", engine, "--csv", tmp_path / f"{engine}.csv")
    cli_json("plot", tmp_path / "ngspice.csv", tmp_path / "reference.csv", "-o", tmp_path / "both.svg")
    assert all(
        word in words((tmp_path / "both.svg").read_bytes()) for word in ("reference.csv |", "i(v1)", " mV", " mA")
    )
    cli_json("plot", tmp_path / "ngspice.csv", "-s", "a", "--eye", "1n", "-o", tmp_path / "eye.svg")
    assert "500 ps" in words((tmp_path / "eye.svg").read_bytes())


def test_a_density_holds_every_bit_and_the_narrowest_glitch():
    """Of 20,000 bits at 0 V, the last has a spike to 1 V that lasts a millionth of a bit, a quarter bit after its middle."""
    time, volts = np.array([0, 19999.751, 19999.7510005, 19999.751001, 20000]), np.array([0, 0, 1.0, 0, 0])
    counts = folded(time, volts, 1.0, 0.5).counts
    assert set(counts.max(axis=0)) == {20000}
    assert (np.flatnonzero(counts[len(counts) // 2]) / counts.shape[1] * 2 - 1).tolist() == [-0.75, 0.25]


def test_the_runs_of_a_sweep_are_labelled_by_value(tmp_path):
    path = deck(
        tmp_path,
        ".param load=1\nv1 a 0 pwl(0 0 1n 1)\nr1 a b 50\nr2 b 0 load\n.tran 0.1n 2n sweep load poi 2 33 47\n.probe v(b)",
    )
    cli_json("run", path, "-o", tmp_path / "out")
    for source in (path, tmp_path / "out.tr0"):
        cli_json("plot", source, "-s", "b", "-o", tmp_path / "b.svg")
        assert all(word in words((tmp_path / "b.svg").read_bytes()) for word in ("load 33", "load 47"))


@pytest.mark.parametrize(("options", "text"), [((), "which model"), (("-m", "io33", "-o", "a.jpg"), ".png or .svg")])
def test_a_plot_that_cannot_be_is_refused(options, text):
    result = cli("plot", DEMO, *options)
    assert (result.exit_code, text in result.stderr) == (2, True)


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    text = DEMO.read_text().replace("rx33", HOSTILE)
    head, mark, tail = text.partition("[Model]  od33")
    (folder / "t.ibs").write_text(head + mark + tail.replace("R_fixture = 50", "R_fixture = 25"))
    models = ("-m", "io33", "-m", "od33", "-m", HOSTILE)
    result = cli(
        "check",
        folder / "t.ibs",
        deck(folder, "v1 a 0 sin(0 1 1g)\nr1 a b 50\nc1 b 0 1p\n.tran 5p 2n"),
        *models,
        "-j",
        1,
        "--report",
        folder / "r.html",
        "--junit",
        folder / "r.xml",
    )
    assert result.exit_code == 1, result.stderr
    return folder


def test_the_report_shows_the_evidence(checked):
    page = (checked / "r.html").read_text()
    pictures = [words(base64.b64decode(data)) for data in re.findall(r"base64,([\w+/=]+)", page)]
    assert all(
        word in pictures[0]
        for word in ("25 ohm to 3.3 V", "table as written", "simulated", "Ku and Kd", "on both engines")
    )
    assert any("v(b) on both engines" in picture for picture in pictures)
    assert re.search(r"t.ibs:\d+: od33 at typ", page)
    assert f"ngspice {ibis2spice.doctor().version}" in page


@pytest.mark.skipif(not BROWSER and not os.environ.get("CI"), reason="needs Chromium")
def test_the_report_in_a_browser(checked):
    (checked / "probed.html").write_text((checked / "r.html").read_text() + PROBE)
    options = [
        "--headless",
        "--no-sandbox",
        "--virtual-time-budget=20000",
        "--window-size=1200,900",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    command = [
        BROWSER,
        *options,
        f"--user-data-dir={checked}/profile",
        "--dump-dom",
        (checked / "probed.html").as_uri(),
    ]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    found = json.loads(html.unescape(re.search(r'data-found="([^"]*)"', page)[1]))
    assert found["rows"][0][:3] == ["bad-data", "t.ibs", "od33"]
    assert HOSTILE in [row[2] for row in found["rows"]]
    assert (len(found["widths"]), min(found["widths"]) > 500) == (4, True)
    assert (found["title"], found["targets"], found["requests"], found["overflows"]) == (
        "ibis2spice check",
        True,
        [],
        False,
    )


def test_junit(checked):
    cases = {case.get("name"): case.find("failure") for case in ElementTree.parse(checked / "r.xml").iter("testcase")}
    failures = {name: failure is not None and failure.get("type") for name, failure in cases.items()}
    assert failures == {"deck.sp": False, "io33 at typ": False, "od33 at typ": "bad-data", f"{HOSTILE} at typ": False}
