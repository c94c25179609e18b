"""The server's pages in Chromium."""

import pytest

from tests.built_logs import BuiltLog
from tests.helpers import as_lines, write_log


@pytest.fixture
def tab(browser):
    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    yield page
    page.close()
    assert errors == []


def open_run(tab, served, name):
    tab.goto(served.url)
    tab.get_by_label("Name, id or user").fill(name)
    tab.get_by_role("button", name="Search").click()
    tab.wait_for_url("**/?q=*")
    tab.locator("#runs tbody a").first.click()
    tab.wait_for_url("**/runs/*")
    return tab.url


def test_an_operator_a_stage_and_a_line_have_addresses(tab, served):
    run = open_run(tab, served, "dear_work")
    tab.locator("#queries tbody a").first.click()
    node = tab.locator("dialog .node:not(.fold)").last
    node.focus()
    tab.keyboard.press("Enter")
    chosen, address = tab.locator(".node[aria-pressed=true]").inner_text(), tab.url
    tab.goto("about:blank")
    tab.goto(address)
    assert "/" in address.partition("#")[2] and tab.locator(".node:focus").inner_text() == chosen
    tab.goto(f"{run}#stage-0")
    tab.locator("dialog h2", has_text="Tasks by duration").wait_for()
    tab.goto(f"{run}#stage-9999")
    tab.get_by_text("No stage with that number ran.").wait_for()
    place = tab.locator("#lines tbody td").first.inner_text().split()[0]
    tab.goto(f"{run}#line/{place}")
    assert place in tab.locator("tr.named").inner_text()


def test_a_stage_that_the_page_has_no_room_for_is_drawn_on_request(tab, start, tmp_path):
    log = BuiltLog("many")
    for number in range(3005):
        log.job(2 * number, [(2 * number, 2 * number + (1 if number else 0.1))])
    write_log(tmp_path / "logs" / "many", as_lines(log.end(7000)))
    server = start("logs")
    server.wait_for(1)
    tab.goto(open_run(tab, server, "many") + "#stage-0")
    tab.locator("dialog h2", has_text="Tasks by duration").wait_for()
    assert "?stage=0" in tab.url


def test_a_running_jobs_page_follows_its_log_and_keeps_the_place(tab, start, tmp_path):
    log, file = BuiltLog("live").job(0, [(0, 5)]), tmp_path / "logs" / "live.inprogress"
    write_log(file, as_lines(log.events))
    server = start("logs", "--interval", "0.2")
    server.wait_for(1)
    open_run(tab, server, "live")
    tab.wait_for_selector("body[aria-busy=false]")
    tab.evaluate("scrollTo(0, document.getElementById('causes').offsetTop + 40)")
    before = tab.locator("#causes").bounding_box()["y"]
    write_log(file, as_lines(log.job(6, [(6, 9)]).events))
    tab.locator("#stages a", has_text="Stage 1").wait_for()
    tab.wait_for_function("scrollY > 0")
    assert tab.locator("#causes").bounding_box()["y"] == pytest.approx(before, abs=30)


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_each_kind_of_page_passes_an_accessibility_checker(browser, served, scheme):
    from axe_playwright_python.sync_playwright import Axe

    tab = browser.new_page(color_scheme=scheme, bypass_csp=True)
    study, run = (open_run(tab, served, name) for name in ("study", "dear_work"))
    ids = [it.rpartition("/")[2] for it in (study, open_run(tab, served, "skew"))]
    others = ["/", "/application?name=skew", "/compare?a={}&b={}".format(*ids)]
    # The two schemes differ only in their colours.
    options = {"resultTypes": ["violations"]}
    options |= {"runOnly": ["color-contrast", "link-in-text-block"]} if scheme == "dark" else {}
    found = {}
    for address in (
        study,
        tab.url,
        f"{tab.url}#stage-0",
        f"{run}#query-0",
        f"{run}?list=tasks",
        *(served.url + it for it in others),
    ):
        tab.goto("about:blank")
        assert tab.goto(address).ok
        tab.wait_for_selector("body[aria-busy=false]", state="attached")
        for it in Axe().run(tab, options=options).response["violations"]:
            found[it["id"], it["nodes"][0]["html"][:150]] = it["nodes"][0]["failureSummary"][:200]
    tab.close()
    assert found == {}
