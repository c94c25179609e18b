import itertools

import pytest

from sparklog.pages.render import render


@pytest.fixture
def visit(browser, tmp_path):
    """Call it with a Page or a file. The test fails if the page complains, or asks for anything."""
    context = browser.new_context(viewport={"width": 1300, "height": 900}, offline=True)
    context.set_default_timeout(30_000)
    numbers, complaints = itertools.count(), []

    def opened(page, may_load=()):
        path = page
        if not hasattr(page, "as_uri"):
            path = tmp_path / f"page-{next(numbers)}.html"
            path.write_text(render(page), "utf-8")
        allowed = {file.as_uri() for file in (path, *may_load)}
        tab = context.new_page()
        tab.on("console", lambda message: complaints.append(message.text))
        tab.on("pageerror", lambda error: complaints.append(str(error)))
        tab.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        tab.on("request", lambda asked: asked.url in allowed or complaints.append(asked.url))
        tab.goto(path.as_uri())
        tab.wait_for_selector("body[aria-busy=false]")
        return tab

    yield opened
    context.close()
    assert complaints == []
