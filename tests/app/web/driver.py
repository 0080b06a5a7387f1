"""Does what a user does on the page, and reads what they see there."""

import json
from base64 import b64encode
from urllib.parse import parse_qs, urlsplit

KEY = "open-sesame"

_DROP = """(target, files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, base64] of files) {
        const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
        dataTransfer.items.add(new File([bytes], name));
    }
    target.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""
_CELLS = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"


def expect(locator):
    from playwright.sync_api import expect  # the tests are collected, and skipped, without Playwright

    return expect(locator)


class Driver:
    def __init__(self, tab, service):
        self.tab = tab
        self.service = service

    def __getitem__(self, selector):
        return self.tab.locator(selector)

    def open(self, path="/"):
        self.tab.goto(self.service.url + path)

    def open_job(self, request):
        """Starts a job through the API and goes to its address."""
        self.open(f"/?job={self.service.submit(request)}")
        self.expect_drawn()

    def expect_drawn(self):
        """Waits until the drawings and the table are those of the latest result and the latest action."""
        expect(self["#differences[aria-busy=false]"]).to_be_visible()

    def button(self, name):
        return self.tab.get_by_role("button", name=name, exact=True)

    def checkbox(self, name):
        return self.tab.get_by_role("checkbox", name=name)

    def paste(self, **graphs):
        for side, graph in graphs.items():
            self[f"[name={side}]"].fill(graph if isinstance(graph, str) else json.dumps(graph))

    def drop(self, selector, files):
        self[selector].evaluate(_DROP, [[name, b64encode(data).decode()] for name, data in files.items()])

    def start(self, button="Compare"):
        before = self.tab.url
        self.button(button).press("Enter")
        self.tab.wait_for_url(lambda url: url != before)

    def expect_proved(self, distance):
        expect(self["#verdict"]).to_have_text("Proved optimal")
        expect(self["#distance"]).to_have_text(str(distance))

    def download(self, button):
        with self.tab.expect_download() as started:
            self.button(button).press("Enter")
        return started.value.path().read_text(encoding="utf-8")

    @property
    def job_id(self):
        return parse_qs(urlsplit(self.tab.url).query)["job"][0]

    def sent_request(self):
        return self.service.http.get(f"/ged/{self.job_id}/request").json()

    def rows(self):
        """Return the table's cells, without the sign that each row starts with."""
        self.expect_drawn()
        return [[edit[1:], *rest] for edit, *rest in self["#edits tbody tr"].evaluate_all(_CELLS)]

    def upload(self, files):
        """Drops files as the collection, and returns its id once it is kept."""
        self.drop("#collection", files)
        expect(self["#collection-size"]).to_contain_text("kept until deleted")
        return self["#collection-id"].input_value()

    def neighbors(self, verdict="The list is proved"):
        expect(self["#search-verdict"]).to_have_text(verdict)
        rows = self["#neighbors tbody tr"].evaluate_all(_CELLS)
        return [[rank, name, *answer] for rank, name, _structure, *answer in rows]

    def places(self, side, selector=".node"):
        self.expect_drawn()
        script = "marks => marks.map(mark => mark.getAttribute('transform'))"
        return self[f"#{side}-drawing {selector}"].evaluate_all(script)
