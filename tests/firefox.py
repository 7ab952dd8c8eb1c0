"""A system's own Firefox, behind the few methods of Playwright that the first page's tests use.

Playwright drives only its own build of Firefox, so this goes through Mozilla's Marionette.
Clicks and keys are real input events. Nothing waits, since the explorer responds at once.
"""

import json
import re
from pathlib import Path

from marionette_driver import Wait
from marionette_driver.keys import Keys
from marionette_driver.marionette import Marionette

QUIET = {
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
}
# With its toolbars, a window cannot be as narrow as a phone.
BARE_WINDOW = ":root { min-width: 0 !important } #navigator-toolbox { display: none !important }"
KEYS = {"Space": " ", "Enter": Keys.RETURN, "Backspace": Keys.BACK_SPACE}
EVALUATE = """const found = window.eval(arguments[0]);
const result = typeof found === "function" ? found(...arguments[1]) : found;
return JSON.stringify(result ?? null);"""
BY_NAME = """const [selector, name, exact] = arguments;
return [...document.querySelectorAll(selector)].filter((one) => {
    const text = one.ariaLabel ?? (one.labels?.[0] ?? one).textContent.replace(/\\s+/g, " ").trim();
    return exact ? text === name : text.includes(name);
});"""
FILL = """(input, value) => {
    input.focus();
    input.value = value;
    for (const type of ["input", "change"]) input.dispatchEvent(new Event(type, { bubbles: true }));
}"""


class Page:
    """A headless Firefox with one tab. It keeps its profile, log and downloads in `folder`."""

    def __init__(self, program, folder):
        self.downloads = folder / "downloads"
        self.downloads.mkdir()
        saving = {"browser.download.folderList": 2, "browser.download.dir": str(self.downloads)}
        (folder / "profile/chrome").mkdir(parents=True)
        (folder / "profile/chrome/userChrome.css").write_text(BARE_WINDOW)
        self.driver = Marionette(
            profile=str(folder / "profile"),
            bin=program,
            port=0,  # any that is free
            headless=True,
            workspace=str(folder),
            gecko_log=str(folder / "firefox.log"),
            prefs=QUIET | saving | {"toolkit.legacyUserProfileCustomizations.stylesheets": True},
        )
        self.driver.start_session()
        self.keyboard, self.mouse = Keyboard(self.driver), Mouse(self.driver)

    def close(self):
        self.driver.quit(in_app=False)
        self.driver.cleanup()

    def goto(self, url):
        self.driver.navigate(url)

    def go_back(self):
        self.driver.go_back()

    def reload(self):
        self.driver.refresh()

    def evaluate(self, script, *arguments):
        return json.loads(self.driver.execute_script(EVALUATE, [script, arguments], sandbox=None))

    @property
    def viewport_size(self):
        return self.evaluate("({ width: innerWidth, height: innerHeight })")

    def set_viewport_size(self, size):
        outer, inner = self.driver.window_rect, self.viewport_size
        self.driver.set_window_rect(**{key: outer[key] + size[key] - inner[key] for key in size})
        Wait(self.driver).until(lambda _: self.viewport_size == size, message=f"cannot be {size}")

    def screenshot(self, path):
        Path(path).write_bytes(self.driver.screenshot(format="binary", full=False))

    def locator(self, selector):
        return Locator(self, lambda: self.driver.find_elements("css selector", selector))

    def get_by_label(self, name, exact=False):
        return self._named("input, textarea", name, exact)

    def get_by_role(self, role, name):
        return self._named({"link": "a"}.get(role, f"{role}, [role={role}]"), name, False)

    def _named(self, *arguments):
        return Locator(self, lambda: self.driver.execute_script(BY_NAME, arguments, sandbox=None))


class Locator:
    """Elements, which `find` looks up afresh for each use."""

    def __init__(self, page, find):
        self.page, self.find = page, find

    @property
    def first(self):
        return Locator(self.page, lambda: self.find()[:1])

    def all(self):
        return [Locator(self.page, lambda one=one: [one]) for one in self.find()]

    def count(self):
        return len(self.find())

    def evaluate(self, function, *arguments):
        (element,) = self.find()
        return self.page.evaluate(function, element, *arguments)

    def inner_text(self):
        return self.evaluate("one => one.innerText")

    def inner_html(self):
        return self.evaluate("one => one.innerHTML")

    def text_content(self):
        return self.evaluate("one => one.textContent")

    def all_text_contents(self):
        return [one.text_content() for one in self.all()]

    def input_value(self):
        return self.evaluate("one => one.value")

    def get_attribute(self, name):
        return self.evaluate("(one, name) => one.getAttribute(name)", name)

    def is_disabled(self):
        return self.evaluate("one => one.disabled")

    def is_visible(self):
        return self.evaluate("one => one.checkVisibility({ visibilityProperty: true })")

    def bounding_box(self):
        return self.evaluate("one => one.getBoundingClientRect()")

    def fill(self, value):
        self.evaluate(FILL, value)

    def focus(self):
        self.evaluate("one => one.focus()")

    def press(self, key):
        self.focus()
        self.page.keyboard.press(key)

    def click(self):
        (element,) = self.find()
        element.click()

    check = click


class Keyboard:
    def __init__(self, driver):
        self.driver = driver

    def press(self, key):
        """By Playwright's name for it, such as "ArrowRight"."""
        self._send(KEYS.get(key) or getattr(Keys, re.sub("(?<=.)([A-Z])", r"_\1", key).upper()))

    def type(self, text):
        self._send(text.replace("\n", Keys.RETURN))

    def _send(self, keys):
        self.driver.actions.sequence("key", "keyboard").send_keys(keys).perform()


class Mouse:
    def __init__(self, driver):
        self.driver = driver

    def move(self, x, y):
        self._sequence().pointer_move(round(x), round(y)).perform()

    def down(self):
        self._sequence().pointer_down().perform()

    def up(self):
        self._sequence().pointer_up().perform()

    def _sequence(self):
        return self.driver.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})
