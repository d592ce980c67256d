"""The review page in headless Chromium. `XYLEM` names the binary; `.ci/run` runs this.

With `SCREENSHOT=docs/review.png`, it also makes the manual's picture.
"""

import json
import os
import shutil
import struct
import subprocess
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver import ActionChains, Chrome, ChromeOptions, ChromeService, Keys
from selenium.webdriver.remote.webelement import WebElement
from selenium.webdriver.support.wait import WebDriverWait

XYLEM = Path(os.environ.get("XYLEM", "target/debug/xylem")).resolve()
GLOSSES = {"kuni": "wood for the fire", "maji": "water from a well", "mti": "a tall tree"}


def lexicon(glosses: dict[str, str]) -> str:
    entries = "".join(f'  <entry id="{word}"><gloss>{gloss}</gloss></entry>\n' for word, gloss in glosses.items())
    return f"<dictionary>\n{entries}</dictionary>\n"


def png(width: int, colour: bytes) -> bytes:
    def chunk(body: bytes) -> bytes:
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    head = b"IHDR" + struct.pack(">IIBBBBB", width, 8, 8, 2, 0, 0, 0)
    pixels = b"IDAT" + zlib.compress((b"\0" + colour * width) * 8)
    return b"\x89PNG\r\n\x1a\n" + chunk(head) + chunk(pixels) + chunk(b"IEND")


@dataclass
class Site:
    dir: Path
    servers: list["subprocess.Popen[str]"] = field(default_factory=list)

    def env(self) -> dict[str, str]:
        return {"HOME": str(self.dir.parent), "PATH": os.environ["PATH"]}

    def run(self, *args: str) -> str:
        return subprocess.run([XYLEM, *args], cwd=self.dir, env=self.env(), check=True, capture_output=True, text=True).stdout

    def conflicts(self) -> int:
        return len(json.loads(self.run("conflicts", "--json")))

    def write(self, name: str, content: str | bytes) -> None:
        (self.dir / name).write_bytes(content.encode() if isinstance(content, str) else content)

    def read(self, name: str) -> str:
        return (self.dir / name).read_text(encoding="utf-8")

    def serve(self) -> str:
        server = subprocess.Popen([XYLEM, "review", "--no-open"], cwd=self.dir, env=self.env(), stdout=subprocess.PIPE, text=True)
        self.servers.append(server)
        assert server.stdout
        return str(server.stdout.readline().strip())


@dataclass
class Team:
    ana: Site
    ben: Site

    def sync(self) -> None:
        for site in (self.ana, self.ben, self.ana, self.ben, self.ana):
            site.run("sync")

    def disagree(self, name: str, base: str | bytes, ana: str | bytes, ben: str | bytes) -> None:
        self.ana.write(name, base)
        self.sync()
        self.ana.write(name, ana)
        self.ben.write(name, ben)
        self.sync()

    def disagree_on_all_glosses(self) -> None:
        ana = {"kuni": "kindling for the fire", "maji": "water from a spring", "mti": "a great tree"}
        ben = {"kuni": "fuel for the fire", "maji": "water from a river", "mti": "a high tree"}
        self.disagree("words.xml", lexicon(GLOSSES), lexicon(ana), lexicon(ben))


@dataclass
class Page:
    browser: Chrome

    def all(self, selector: str) -> list[WebElement]:
        return self.browser.find_elements("css selector", selector)

    def until(self, condition: Callable[[], object]) -> None:
        """The deadline only keeps a failure from hanging."""
        WebDriverWait(self.browser, 120, 0.05, [StaleElementReferenceException]).until(lambda _: condition())

    def until_says(self, selector: str, words: str) -> None:
        self.until(lambda: any(words in found.text for found in self.all(selector)))

    def until_lists(self, count: int) -> None:
        self.until(lambda: len(self.all(".item")) == count and not self.all("[aria-busy=true]"))

    def click(self, xpath: str) -> None:
        """A click just after the list has moved is dropped, so this takes a person's time to aim."""
        target = self.browser.find_element("xpath", xpath)
        ActionChains(self.browser).move_to_element(target).pause(0.5).click().perform()

    def press(self, keys: str) -> None:
        ActionChains(self.browser).send_keys(keys).perform()

    def emulate(self, width: int, height: int, scheme: str = "light") -> None:
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        self.browser.execute_cdp_cmd(
            "Emulation.setEmulatedMedia", {"features": [{"name": "prefers-color-scheme", "value": scheme}]}
        )


@pytest.fixture(scope="module")
def browser() -> Iterator[Chrome]:
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    assert chromium and driver, "chromium and chromedriver have to be on the path"
    options = ChromeOptions()
    options.binary_location = chromium
    # The page has to work where no name can be looked up.
    flags = ["--headless", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    flags += ["--disable-dev-shm-usage", "--no-proxy-server", "--hide-scrollbars"]
    # Chromium refuses to start its sandbox as root.
    for flag in flags + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    with Chrome(options, ChromeService(driver)) as started:
        yield started


@pytest.fixture
def page(browser: Chrome) -> Iterator[Page]:
    opened = Page(browser)
    opened.emulate(1040, 760)
    yield opened
    browser.get("about:blank")


@pytest.fixture
def team(tmp_path: Path) -> Iterator[Team]:
    ana, ben = Site(tmp_path / "dictionary"), Site(tmp_path / "ben")
    for site in (ana, ben):
        site.dir.mkdir()
    ana.run("init", "--name", "Ana")
    ana.run("push", "../stick")
    ben.run("clone", "../stick", ".", "--name", "Ben")
    yield Team(ana, ben)
    for server in ana.servers + ben.servers:
        server.terminate()
        server.communicate()
        assert server.returncode == 0


def test_a_click_changes_the_file_on_another_site(team: Team, page: Page) -> None:
    team.disagree_on_all_glosses()
    page.browser.get(team.ana.serve())
    assert {mark.text for mark in page.all(".item mark")[:2]} == {"kindling", "fuel"}
    aside = page.all(".side:not(.shown) .text")[0].text
    assert aside not in team.ben.read("words.xml")

    page.click("//button[contains(., 'Take this')]")
    page.until_lists(2)
    page.click("//button[.='Sync now']")
    page.until_says("#notice", "Sent 1 save")
    team.ben.run("sync")
    assert aside in team.ben.read("words.xml")
    assert team.ben.conflicts() == 2


def test_the_keyboard_is_enough(team: Team, page: Page) -> None:
    team.disagree_on_all_glosses()
    page.browser.get(team.ana.serve())
    page.press("jjk2")
    page.until_lists(2)
    page.press("u")
    page.until_lists(3)
    assert page.browser.execute_script("return document.activeElement === document.querySelector('.item')")
    page.press("e")
    page.until(lambda: page.browser.switch_to.active_element.tag_name == "textarea")
    box = page.browser.switch_to.active_element
    box.send_keys(Keys.CONTROL, "a")
    box.send_keys("just <1> & so")
    box.send_keys(Keys.CONTROL, Keys.ENTER)
    page.until_lists(2)
    assert "<gloss>just &lt;1&gt; &amp; so</gloss>" in team.ana.read("words.xml")
    for left in (1, 0):
        page.press("1")
        page.until_lists(left)
    page.press("s")
    page.until_says("#notice", "Sent")
    team.ben.run("sync")
    assert (team.ben.conflicts(), team.ben.read("words.xml")) == (0, team.ana.read("words.xml"))


def test_a_double_click_settles_one_conflict(team: Team, page: Page) -> None:
    team.disagree_on_all_glosses()
    page.browser.get(team.ana.serve())
    box = page.all(".side:not(.shown) button")[0].rect
    spot = {"x": box["x"] + 9, "y": box["y"] + 9, "button": "left"}
    for count in (1, 2):
        for kind in ("mousePressed", "mouseReleased"):
            page.browser.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": kind, "clickCount": count, **spot})
        page.until_lists(2)
    assert team.ana.conflicts() == 2


def test_it_follows_other_commands_and_keeps_what_was_typed(team: Team, page: Page) -> None:
    page.browser.get(team.ana.serve())
    page.until_says("main", "No conflicts")
    team.disagree_on_all_glosses()
    page.until_lists(3)
    page.click("//summary[contains(., 'Type another')]")
    page.all("textarea")[0].send_keys(" and half a thought", Keys.ESCAPE)
    team.ana.run("resolve", "--all", "--keep")
    page.until_says("main", "No conflicts")
    assert "half a thought" in str(page.all("textarea")[0].get_property("value"))

    team.ana.servers[0].terminate()
    page.until_says("#stopped", "xylem review")


def test_a_colleagues_save_is_shown_and_taken_back(team: Team, page: Page) -> None:
    team.ana.write("words.xml", lexicon(GLOSSES))
    team.sync()
    team.ben.write("words.xml", lexicon(GLOSSES | {"mti": "a tall pole"}))
    team.sync()
    page.browser.get(team.ana.serve())
    page.click("//a[.='Recent changes']")
    page.until_says(".save", "Ben")
    page.click("//a[.='Show']")
    page.until(lambda: [mark.text for mark in page.all("mark")] == ["tree", "pole"])
    page.click("//button[.='Take back']")
    page.until_says("main", "taken back by Ana")
    assert team.ana.read("words.xml") == lexicon(GLOSSES)
    page.click("//a[.='State']")
    page.until_says("main", "lacks 1 save by Ana")


def test_pictures_show_and_nothing_from_a_file_runs(team: Team, page: Page) -> None:
    def drawing(width: int) -> str:
        script = "<script>top.document.title = 'ran'</script>"
        return f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="8">{script}</svg>'

    team.disagree("a.png", png(8, b"\0\0\0"), png(16, b"\xff\0\0"), png(24, b"\0\0\xff"))
    team.ana.write("b.svg", drawing(32))
    team.ben.write("b.svg", drawing(40).replace("svg ", 'svg id="other" '))
    markup = "<img src=x onerror=\"document.title = 'ran'\">"
    team.disagree("<i>c.txt", "old", markup, "<h1>new")
    page.browser.get(team.ana.serve())
    page.emulate(1040, 3000)
    page.until(lambda: {img.get_property("naturalWidth") for img in page.all("main img")} >= {16, 24})
    assert markup in [text.text for text in page.all(".text")]
    assert not page.all("main :is(i, h1, script, svg)")
    assert "ran" not in page.browser.title


def test_scripts_run_their_own_way_in_any_window(team: Team, page: Page) -> None:
    def poem(arabic: str, hindi: str) -> str:
        return f'<poem>\n  <l n="1">شجرة {arabic} قرب النهر.</l>\n  <l n="2">नदी के पास {hindi} पेड़ है।</l>\n</poem>\n'

    team.disagree("قصيدة.xml", poem("قديمة", "पुराना"), poem("كبيرة", "ऊँचा"), poem("عالية", "घना"))
    team.disagree("long.txt", "a", "b" * 500, "c" * 500)
    page.browser.get(team.ana.serve())
    assert [text.value_of_css_property("direction") for text in page.all(".text")[2:]] == ["rtl", "rtl", "ltr", "ltr"]
    assert {mark.text for mark in page.all("mark")[2:]} == {"كبيرة", "عالية", "ऊँचा", "घना"}
    backgrounds = set()
    for scheme in ("light", "dark"):
        page.emulate(340, 700, scheme)
        assert page.all("html")[0].get_property("scrollWidth") == page.all("html")[0].get_property("clientWidth")
        backgrounds.add(page.all("body")[0].value_of_css_property("background-color"))
    assert len(backgrounds) == 2


@pytest.mark.skipif("SCREENSHOT" not in os.environ, reason="it makes the manual's picture")
def test_the_manuals_picture(team: Team, page: Page) -> None:
    def glosses(kuni: str, bustani: str) -> str:
        return lexicon({"kuni": f"dry {kuni} for the cooking fire", "bustani": f"حديقة {bustani} قرب البيت"})

    team.disagree("words.xml", glosses("wood", "قديمة"), glosses("kindling", "صغيرة"), glosses("branches", "مسوّرة"))
    page.browser.get(team.ana.serve())
    page.press("j")
    page.until_lists(2)
    assert page.browser.save_screenshot(os.environ["SCREENSHOT"])
