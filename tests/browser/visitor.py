"""Someone who uses the dashboard, finding things by their role and name as a screen reader does."""

import re
from pathlib import Path

from playwright.sync_api import Locator, Page, expect

from hivfit.data.bundled import bundled_datasets
from tests.support.service import Service

_MOST_TABS = 120


def world_csv(areas: dict[str, float]) -> str:
    """The bundled world series in people, as a long table, times a factor for each area."""
    series = bundled_datasets()["world-1990-2008"].series
    alive, deaths = series["prevalence"], series["deaths"]
    lines = [
        f"{area},{year:.0f},{living * factor * 1e6:.0f},{dead * factor * 1e6:.0f}"
        for area, factor in areas.items()
        for year, living, dead in zip(alive.time, alive.value, deaths.value, strict=True)
    ]
    return "\n".join(["Country,Year,People living with HIV,AIDS-related deaths", *lines])


class Visitor:
    def __init__(self, page: Page) -> None:
        self.page = page
        self._origin = ""
        self._faults: list[str] = []
        self._expected: list[str] = []
        page.on("console", lambda line: line.type == "error" and self._faults.append(line.text))
        page.on("pageerror", lambda error: self._faults.append(f"uncaught: {error}"))
        page.on("request", lambda request: self._check_origin(request.url))
        # The first listener makes Chromium hand over its file dialogs, but not at once: added only
        # by `expect_file_chooser`, it can lose to the key that opens one.
        page.on("filechooser", lambda _: None)

    def _check_origin(self, url: str) -> None:
        if not url.startswith((self._origin, "data:", "blob:")):
            self._faults.append(f"outside request: {url}")

    def tolerate(self, text: str) -> None:
        """Chromium logs each refused request, even one that the page deals with."""
        self._expected.append(text)

    def faults(self) -> list[str]:
        return [line for line in self._faults if not any(text in line for text in self._expected)]

    def open(self, service: Service, address: str = "") -> None:
        self._origin = str(service.http.base_url).rstrip("/") + "/"
        self.page.goto(self._origin + address)

    def field(self, label: str) -> Locator:
        return self.page.get_by_label(label, exact=True)

    def button(self, name: str) -> Locator:
        return self.page.get_by_role("button", name=name, exact=True)

    def heading(self) -> Locator:
        return self.page.get_by_role("heading", level=1)

    def alert(self, text: str) -> Locator:
        return self.page.get_by_role("alert").filter(has_text=text)

    def upload(self, name: str, text: str) -> None:
        file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
        self.field("Upload a file").set_input_files(file)

    def pick_models(self, *names: str) -> None:
        self.button("None").click()
        for name in names:
            self.field(name).check()

    def start(self, service: Service) -> dict:
        """Start a small study from the form as it stands; the job, once it has succeeded."""
        self.field("Starts").fill("6")
        self.field("Replicates").fill("40")
        self.button("Start study").click()
        expect(self.page.get_by_role("table", name="Ranking", exact=True)).to_be_visible()
        return service.http.get(f"/v1/jobs/{self.job_id()}").json()

    def job_id(self) -> str:
        expect(self.page).to_have_url(re.compile("#/jobs/"))
        return self.page.url.rpartition("/")[2]

    def rows(self, name: str) -> list[list[str]]:
        """A table's text, header included."""
        table = self.page.get_by_role("table", name=name, exact=True)
        expect(table).to_be_visible()
        rows = table.get_by_role("row").all()
        return [row.locator("th, td").all_text_contents() for row in rows]

    def await_plots(self) -> int:
        """How many there are, once the browser has decoded each of them."""
        figures = self.page.locator("figure")
        expect(figures.first).to_be_visible()
        for figure in figures.all():
            figure.locator("img").evaluate("image => image.decode()")
        return figures.count()

    def download(self, control: Locator) -> bytes:
        with self.page.expect_download() as download:
            control.click()
        return Path(download.value.path()).read_bytes()

    def tab_to(self, target: Locator) -> None:
        expect(target).to_be_visible()
        for _ in range(_MOST_TABS):
            if target.evaluate("node => node === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        raise AssertionError(f"Tab does not reach {target}")
