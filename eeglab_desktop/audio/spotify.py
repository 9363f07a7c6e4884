"""Spotify through its Web API, with the lab's own client id. The refresh token lives in the system's keyring."""

import base64
import hashlib
import json
import secrets
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from http.client import HTTPException
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from eeglab_desktop.audio.external import Command, Track
from eeglab_desktop.core.errors import UserError

ACCOUNTS, API = "https://accounts.spotify.com", "https://api.spotify.com"
REDIRECT = "http://127.0.0.1/callback"  # registered without a port, so that any free one will do
_KEYRING_SERVICE = "eeglab-desktop Spotify"
_SIGN_IN = "Sign in to Spotify under Equipment in the Session tab."


class SpotifyPlayer:
    """Follows and controls Spotify through its Web API."""

    ask_every_s = 1.5

    def __init__(self, client_id: str, accounts: str = ACCOUNTS, api: str = API) -> None:
        if not client_id:
            raise UserError("Spotify needs the lab's own client id. Enter it under Equipment in the Session tab.")
        self._client_id, self._accounts, self._api = client_id, accounts, api
        self._access_token = ""
        self._wait_until = 0.0

    def sign_in(self, open_browser: Callable[[str], object], timeout_s: float = 120.0) -> None:
        """The authorisation code flow with PKCE. Blocks until the browser comes back."""
        verifier, state = secrets.token_urlsafe(64), secrets.token_urlsafe(16)
        challenge = base64.urlsafe_b64encode(hashlib.sha256(verifier.encode()).digest()).rstrip(b"=").decode()
        with _Callback(state) as server:
            redirect = REDIRECT.replace("/callback", f":{server.server_port}/callback")
            query = {"client_id": self._client_id, "response_type": "code", "redirect_uri": redirect, "state": state}
            query |= {
                "scope": "user-read-currently-playing user-modify-playback-state",
                "code_challenge_method": "S256",
                "code_challenge": challenge,
            }
            open_browser(f"{self._accounts}/authorize?{urlencode(query)}")
            deadline = time.monotonic() + timeout_s
            while not server.reply and time.monotonic() < deadline:
                server.handle_request()
        if "code" not in server.reply:
            reason = server.reply.get("error", "no answer from the browser")
            raise UserError(
                f"Spotify did not sign you in ({reason}). Check that the app lists {REDIRECT}, and try again."
            )
        self._get_token(
            grant_type="authorization_code", code=server.reply["code"], redirect_uri=redirect, code_verifier=verifier
        )

    def _keyring(self, action: str, *secret: str) -> Any:
        import keyring

        try:
            return getattr(keyring, action)(_KEYRING_SERVICE, self._client_id, *secret)
        except keyring.errors.KeyringError as error:
            raise UserError(
                "The system's keyring is missing or locked, and Spotify's token needs it. Unlock it."
            ) from error

    def _get_token(self, **grant: str) -> None:
        form = urlencode({"client_id": self._client_id, **grant}).encode()
        status, _, reply = _fetch(urllib.request.Request(f"{self._accounts}/api/token", form))
        if status != 200 or "access_token" not in reply:
            raise UserError(
                f"Spotify refused the sign-in ({reply.get('error', status)}); one lasts six months. {_SIGN_IN}"
            )
        self._access_token = reply["access_token"]
        if "refresh_token" in reply:  # each one works once
            self._keyring("set_password", reply["refresh_token"])

    def _ask(self, path: str, body: bytes | None = None) -> tuple[int, Any, dict[str, Any]]:
        answer = self._ask_once(path, body)
        if answer[0] == 401:  # a token lasts an hour
            self._access_token = ""
            return self._ask_once(path, body)
        return answer

    def _ask_once(self, path: str, body: bytes | None) -> tuple[int, Any, dict[str, Any]]:
        if not self._access_token:
            if not (refresh_token := self._keyring("get_password")):
                raise UserError(_SIGN_IN)
            self._get_token(grant_type="refresh_token", refresh_token=refresh_token)
        bearer = {"Authorization": f"Bearer {self._access_token}"}
        return _fetch(urllib.request.Request(f"{self._api}/v1/me/player/{path}", body, headers=bearer))

    def now_playing(self) -> Track | None:
        if time.monotonic() >= self._wait_until:
            status, headers, reply = self._ask("currently-playing")
            if status in (200, 204):
                return _track(reply)
            if status != 429:
                raise UserError(
                    f"Spotify answered with error {status}. Check that this account is a user of the lab's app."
                )
            wait = headers.get("Retry-After", "")
            self._wait_until = time.monotonic() + (int(wait) if wait.isdecimal() else 30)
        raise UserError(f"Spotify's quota is used up; asking again in {self._wait_until - time.monotonic():.0f} s.")

    def obey(self, command: Command) -> None:
        if (status := self._ask(command, b"")[0]) not in (200, 202, 204):
            raise UserError(f"Spotify would not change the song (error {status}). That takes Premium. {_SIGN_IN}")

    def close(self) -> None:
        pass


def _track(reply: dict[str, Any]) -> Track | None:
    item, progress_ms = reply.get("item"), reply.get("progress_ms")
    if not item or not reply.get("is_playing") or reply.get("currently_playing_type") != "track":
        return None
    artist = ", ".join(str(artist.get("name", "")) for artist in item.get("artists") or [])
    title = str(item.get("name", ""))
    return Track(str(item.get("uri") or title), title, artist, None if progress_ms is None else progress_ms / 1000)


def _fetch(request: urllib.request.Request) -> tuple[int, Any, dict[str, Any]]:
    try:
        try:
            response = urllib.request.urlopen(request, timeout=5)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            body = response.read(2**20)
    except (OSError, HTTPException) as error:
        raise UserError("Spotify cannot be reached. Check this computer's internet connection.") from error
    try:
        return response.status, response.headers, dict(json.loads(body))
    except (ValueError, TypeError):
        return response.status, response.headers, {}


class _Callback(HTTPServer):
    """Where the browser comes back to. Only a reply that carries our `state` is taken."""

    timeout = 0.5

    def __init__(self, state: str) -> None:
        self.reply: dict[str, str] = {}
        server = self

        class Handler(BaseHTTPRequestHandler):
            timeout = 2

            def do_GET(self) -> None:
                query = dict(parse_qsl(urlsplit(self.path).query))
                is_ours = query.get("state") == state
                server.reply = query if is_ours else server.reply
                self.send_response(200 if is_ours else 404)
                self.send_header("Content-Type", "text/plain")
                self.end_headers()
                self.wfile.write(b"You can close this page." if is_ours else b"")

            def log_message(self, *_: Any) -> None:
                pass  # the address holds the code

        super().__init__(("127.0.0.1", 0), Handler)
