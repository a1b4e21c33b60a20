"""Against a mock of the HMD's site on loopback; the live site is never contacted."""

import http.server
import threading
import time
from urllib.parse import parse_qs

import pytest
import support

import harness
from harness.data import fetch
from harness.data.sources import Shelf, downloads_folder

PASSWORD = "p&ss word"
LOGIN_PAGE = b"""<html><form><input name="Password" type="password">
<input name="__RequestVerificationToken" type="hidden" value="t0ken" /></form></html>"""
FILES = support.hmd_files(ages=range(60, 70))


class Site(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if status := self.server.statuses.get("page" if "Login" in self.path else "file"):
            return self.answer(status, b"<html>No</html>")
        if self.path == "/Account/Login":
            return self.answer(200, LOGIN_PAGE, {"Set-Cookie": "form=1; Path=/"})
        if "user=1" not in self.headers.get("Cookie", ""):
            return self.answer(200, LOGIN_PAGE)
        code, _, name = self.path.removeprefix("/File/GetDocument/hmd.v6/").split("/")
        if code not in ("TST", "SWE"):
            return self.answer(404, b"<html>Not found</html>")
        fault = self.server.faults.pop(0) if self.server.faults else None
        content = FILES[name].encode()
        if fault == "silent":
            return time.sleep(0.5)
        if fault == "cut":
            return self.answer(200, content[:999], {"Content-Length": len(content)})
        self.answer(*{"busy": (503, b""), "junk": (200, b"1 2 3"), None: (200, content)}[fault])

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        if status := self.server.statuses.get("form"):
            return self.answer(status, b"<html>No</html>")
        expected = {
            "Email": ["a@example.org"],
            "Password": [PASSWORD],
            "__RequestVerificationToken": ["t0ken"],
        }
        if form == expected and "form=1" in self.headers["Cookie"]:
            return self.answer(302, b"", {"Set-Cookie": "user=1; Path=/", "Location": "/"})
        self.answer(200, LOGIN_PAGE)

    def answer(self, status, body, headers=None):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        """Quiet."""


@pytest.fixture
def site(monkeypatch):
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Site)
    server.requests, server.faults, server.statuses = [], [], {}
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("HARNESS_HMD_URL", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("HMD_USERNAME", "a@example.org")
    monkeypatch.setenv("HMD_PASSWORD", PASSWORD)
    monkeypatch.setattr(fetch, "_PAUSE_SECONDS", 0)
    yield server
    server.shutdown()
    server.server_close()


def test_a_download_is_found_afterwards_and_wins_over_the_bundled_data(run, site):
    ran = run("fetch", "tst", "SWE")
    assert ran.code == 0 and PASSWORD not in ran.out + ran.err
    assert harness.load("TST").ages[0] == Shelf().find("SWE", "total").ages[0] == 60
    assert run("compare", "TST", "--models", "drift").code == 0


def test_a_damaged_download_is_never_read(run, site):
    run("fetch", "TST")
    deaths = downloads_folder() / "TST" / "Deaths_1x1.txt"
    deaths.write_text(FILES["Deaths_1x1.txt"].replace("7.0", "1.0", 1))
    run("lifetable", "TST").refused("has changed", "`harness fetch TST`")
    with pytest.raises(harness.InputError, match="has changed"):
        Shelf().find("TST", "total")
    assert run("fetch", "TST").code == 0 and harness.load("TST")
    deaths.with_name("SHA256SUMS").unlink()
    assert harness.load("TST"), "as an earlier release left it"


def test_passing_faults_are_retried(run, site):
    site.faults = ["busy", "cut"]
    assert run("fetch", "TST").code == 0
    assert (downloads_folder() / "TST" / "Deaths_1x1.txt").read_text() == FILES["Deaths_1x1.txt"]


@pytest.mark.parametrize("fault, words", [("busy", "error 503"), ("silent", "timed out")])
def test_retries_are_bounded(run, site, monkeypatch, fault, words):
    monkeypatch.setattr(fetch, "_SILENCE_SECONDS", 0.3 if fault == "silent" else 30)
    site.faults = [fault] * 10
    run("fetch", "TST").refused(words, "3 times")
    assert len(site.faults) == 7


def test_a_bad_download_leaves_the_earlier_one_whole(run, site):
    run("fetch", "TST")
    before = harness.load("TST").checksum
    site.faults = [None, "junk"]
    run("fetch", "TST").refused("Exposures_1x1.txt")
    assert harness.load("TST").checksum == before


@pytest.mark.parametrize("step", ["page", "form", "file"])
@pytest.mark.parametrize("status", [400, 403, 408])
def test_an_error_of_the_site_is_not_blamed_on_the_user(run, site, step, status):
    site.statuses[step] = status
    ran = run("fetch", "TST")
    ran.refused(f"error {status}")
    assert not any(blame in ran.err for blame in ("password", "country code", "has changed"))


def test_each_failure_has_its_own_message(run, site, monkeypatch):
    run("fetch", "XXX").refused("does not know the country code XXX")
    run("fetch", "../x").refused("no HMD country code")
    monkeypatch.setenv("HMD_PASSWORD", "wrong")
    run("fetch", "TST").refused("login was refused")
    site.shutdown()
    site.server_close()
    run("fetch", "TST").refused("could not be reached")
    monkeypatch.delenv("HMD_PASSWORD")
    run("fetch", "TST").refused("HMD_PASSWORD")
    assert not downloads_folder().exists()
