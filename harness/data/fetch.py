"""Downloading from the Human Mortality Database with the user's own account."""

import io
import os
import re
import time
from functools import partial
from pathlib import Path
from typing import Any

import requests

from harness.data import downloads
from harness.data.readers.files import read_country
from harness.data.readers.formats.archives import Member
from harness.data.readers.limits import check_bytes
from harness.data.readers.options import Options
from harness.errors import InputError

_ITEMS = ("Deaths_1x1", "Exposures_1x1")
_TOKEN = "__RequestVerificationToken"
_ATTEMPTS = 3
_PAUSE_SECONDS = 1.0
_SILENCE_SECONDS = 30.0
_DOWNLOAD_SECONDS = 300.0
_REFUSED = (
    "the login was refused; check the e-mail address and password "
    "(accounts made before June 2022 must register again)"
)
_CAUSES = {
    403: "the site or a proxy forbids it from here",
    407: "a proxy wants a login of its own",
}


def checked_code(code: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{1,11}", code):
        raise InputError(f"{code!r} is no HMD country code; give one such as FRATNP, SWE or GBR_NP")
    return code.upper()


class Account:
    """A logged-in session. `HARNESS_HMD_URL` names another site with the same layout."""

    def __init__(self, email: str, password: str) -> None:
        self._site = os.environ.get("HARNESS_HMD_URL", "https://www.mortality.org").rstrip("/")
        self._session = requests.Session()
        status, content = self._request("GET", "/Account/Login")
        if status != 200:
            raise self._unexpected(status, "the request for the login page")
        page = content.decode(errors="replace")
        field = re.search(rf"<input[^>]*{_TOKEN}[^>]*>", page)
        token = field and re.search(r"""value=["']([^"']*)""", field[0])
        if not token:
            raise InputError(
                f"{self._site}: the login page has changed; download the files by hand and use "
                "--data"
            )
        form = {"Email": email, "Password": password, _TOKEN: token[1]}
        # Following a redirect could post the password to wherever it points.
        status, answer = self._request("POST", "/Account/Login", data=form, allow_redirects=False)
        if status == 401 or status < 400 and _is_login_form(answer):
            raise InputError(f"{self._site}: {_REFUSED}")
        if status >= 400:
            raise self._unexpected(status, "the login form")

    def fetch(self, code: str) -> Path:
        """Store a country's deaths and exposures, once both have been read without fault."""
        contents = {f"{item}.txt": self._download(code, item) for item in _ITEMS}
        members = {
            name.lower().removesuffix(".txt"): Member(
                f"the download of {code}/{name}", name, partial(io.BytesIO, content)
            )
            for name, content in contents.items()
        }
        read_country(code, members, Options())
        return downloads.keep(code, contents)

    def _download(self, code: str, item: str) -> bytes:
        status, content = self._request("GET", f"/File/GetDocument/hmd.v6/{code}/STATS/{item}.txt")
        if status == 401 or status == 200 and _is_login_form(content):
            raise InputError(f"{self._site}: {_REFUSED}")
        if status in (404, 410):
            raise InputError(
                f"{self._site} does not know the country code {code}; "
                "look it up on the site (France is FRATNP, the UK GBR_NP)"
            )
        if status != 200:
            raise self._unexpected(status, f"the request for {code}/{item}.txt")
        if content.lstrip().startswith(b"<"):
            raise InputError(
                f"{self._site} sent a web page in place of {code}/{item}.txt; "
                "check that your login works on the site, and the country code"
            )
        return content

    def _unexpected(self, status: int, request: str) -> InputError:
        cause = _CAUSES.get(status, "the site may have changed")
        return InputError(
            f"{self._site} answered {request} with error {status}: {cause}; download the files "
            "in a browser and use --data"
        )

    def _request(self, method: str, path: str, **options: Any) -> tuple[int, bytes]:
        for attempt in range(_ATTEMPTS):
            time.sleep(_PAUSE_SECONDS * attempt)
            try:
                with self._session.request(
                    method, self._site + path, timeout=_SILENCE_SECONDS, stream=True, **options
                ) as response:
                    if response.status_code < 500 and response.status_code not in (408, 429):
                        return response.status_code, _body(response)
                    trouble = f"answered with error {response.status_code}; try again later"
            except requests.Timeout:
                trouble = "timed out; try again later"
            except requests.RequestException:
                trouble = "could not be reached; check the network and any proxy"
        raise InputError(f"{self._site} {trouble} (tried {_ATTEMPTS} times)")


def _body(response: requests.Response) -> bytes:
    deadline = time.monotonic() + _DOWNLOAD_SECONDS
    content = bytearray()
    for chunk in response.iter_content(2**14):
        content += chunk
        check_bytes(response.url, len(content))
        if time.monotonic() > deadline:
            raise requests.Timeout
    promised = response.headers.get("Content-Length", "")
    if promised.isdigit() and response.raw.tell() < int(promised):
        raise requests.ConnectionError  # older urllib3 lets a short body pass
    return bytes(content)


def _is_login_form(content: bytes) -> bool:
    return bool(re.search(rb"""<input[^>]*(name|type)=["']?password""", content, re.IGNORECASE))
