"""examples/notebook.ipynb, run in a real kernel, and its outputs as a browser shows them."""

import json
import shutil

import pytest
from jupyter_client.manager import start_new_kernel

from tests.browser import launched
from tests.helpers import ROOT


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """The HTML that each code cell shows. No cell may raise an error or print a warning."""
    folder = tmp_path_factory.mktemp("notebook")
    shutil.copytree(ROOT / "examples/tutorial", folder / "tutorial")
    cells = json.loads((ROOT / "examples/notebook.ipynb").read_bytes())["cells"]
    messages = []
    with pytest.MonkeyPatch.context() as environment:
        for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
            environment.setenv(name, str(tmp_path_factory.mktemp("jupyter")))
        manager, kernel = start_new_kernel(cwd=folder)
    try:
        for cell in (cell for cell in cells if cell["cell_type"] == "code"):
            reply = kernel.execute_interactive("".join(cell["source"]), output_hook=messages.append)
            assert reply["content"]["status"] == "ok", reply["content"]
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel()
    assert [it["content"] for it in messages if it["msg_type"] == "stream"] == []
    assert [path.name for path in folder.iterdir()] == ["tutorial"]
    results = (it for it in messages if it["msg_type"] == "execute_result")
    return [result["content"]["data"]["text/html"] for result in results]


def test_it_leads_from_the_diagnosis_to_a_checked_fix(outputs):
    diagnosis, *frames, comparison, _ = outputs
    assert "spark.sql.autoBroadcastJoinThreshold=20m" in diagnosis and len(diagnosis) < 30_000
    assert len(frames) == 5 and all("<td>" in frame for frame in frames)
    assert "faster than A" in comparison and "That is a real change" in comparison


def test_the_dashboard_works_inside_a_cell(outputs, chromium, tmp_path):
    notebook = tmp_path / "notebook.html"
    notebook.write_text(f'<meta charset="utf-8">{outputs[-1]}', "utf-8")
    with launched(chromium) as browser:
        page = browser.new_page()
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(notebook.as_uri())
        cell = page.frame_locator("iframe")
        cell.locator(".chart svg").first.wait_for()
        cell.locator('a[href^="#stage-8"]').first.click()
        assert "Stage 8" in cell.locator("dialog[open] h2").first.inner_text()
        cell.locator("dialog .close").click()
        cell.locator("dialog[open]").wait_for(state="detached")
    assert errors == []
