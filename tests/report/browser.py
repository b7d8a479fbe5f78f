"""Drives a report in Chromium. It opens a local file, and nothing else."""

import json
import os
import shutil
from contextlib import contextmanager

import pytest

QUIET = [
    "--headless",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--remote-debugging-pipe",
]


@contextmanager
def chromium():
    """A `Page`. The test is skipped without Chromium and its driver."""
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver):
        pytest.skip("chromium or chromedriver is not installed")
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    for argument in QUIET + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(argument)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # Given the driver's path, Selenium looks for none online.
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield Page(session)


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, path, width=1000, height=1400, scripts=True):
        from selenium.webdriver.support.ui import WebDriverWait

        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        self.driver.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": not scripts})
        self.driver.get(path.resolve().as_uri())
        if scripts:
            WebDriverWait(self.driver, 60, 0.05).until(
                lambda _: self.errors() or self.all("body.is-live")
            )
            assert self.all("body.is-live")
        return self

    def errors(self):
        """Fails on any of the page's, such as a script's or a load that was refused."""
        found = [entry["message"] for entry in self.driver.get_log("browser")]
        assert not found, found

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def one(self, selector):
        return self.driver.find_element("css selector", selector)

    def _pointer_at(self, x, y):
        """Moves it to where the map shows these coordinates."""
        from selenium.webdriver.common.actions.action_builder import ActionBuilder

        across, down = self.driver.execute_script(
            """const [x, y] = arguments, {northWest, steps} = livePage.data, {map} = livePage;
            const holder = map.map.getContainer();
            holder.scrollIntoView({block: "center"});
            const down = (northWest[1] - y) / steps[1] * map.height / map.rows;
            const at = map.map.latLngToContainerPoint([-down, (x - northWest[0]) / steps[0]]);
            const box = holder.getBoundingClientRect();
            return [box.x + 1 + at.x, box.y + 1 + at.y];""",
            x,
            y,
        )
        actions = ActionBuilder(self.driver, duration=0)
        actions.pointer_action.move_to_location(round(across), round(down))
        return actions

    def point(self, x, y=0):
        """What the page says under the pointer."""
        self._pointer_at(x, y).perform()
        return self.one("#pointer").text

    def click(self, x, y=0):
        """The place that the page took for it."""
        actions = self._pointer_at(x, y)
        actions.pointer_action.click()
        actions.perform()
        return json.loads(self.one("#place-name").get_attribute("data-value"))

    def select(self, menu, text):
        from selenium.webdriver.support.ui import Select

        Select(self.one(f"#{menu}")).select_by_visible_text(text)

    def slide(self, steps):
        """Moves the slider by the keyboard. Returns its time."""
        from selenium.webdriver import Keys

        self.one("#time").send_keys((Keys.RIGHT if steps > 0 else Keys.LEFT) * abs(steps))
        return self.driver.execute_script("return livePage.data.times[livePage.step]")

    def table(self):
        """Of the clicked place: by each row's first cell, the others' texts and numbers."""
        rows = self.driver.execute_script(
            """return [...document.querySelectorAll("#values tr")].map(
                (row) => [...row.cells].map((cell) => [cell.textContent, cell.dataset.value]))"""
        )
        return {
            first[0]: [(text, value and float(value)) for text, value in rest]
            for first, *rest in rows
        }

    def curves(self):
        """The chart's times in the model's unit, and then each of its curves."""
        return self.driver.execute_script(
            """const [times, ...curves] = livePage.chart.plot.data;
            return [times.map((time) => time / livePage.data.timeUnit.factor), ...curves];"""
        )
