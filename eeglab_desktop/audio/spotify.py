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
_EXPIRED = f"Spotify's sign-in has expired or was withdrawn (invalid_grant); one lasts six months. {_SIGN_IN}"
_QUOTA_WAIT_S, _OUTAGE_WAIT_S = 30, 5  # when Spotify does not say how long


class SpotifyPlayer:
    """Follows and controls Spotify through its Web API."""

    ask_every_s = 1.5

    def __init__(self, client_id: str, accounts: str = ACCOUNTS, api: str = API) -> None:
        if not client_id:
            raise UserError("Spotify needs the lab's own client id. Enter it under Equipment in the Session tab.")
        self._client_id, self._accounts, self._api = client_id, accounts, api
        self._access_token = self._expired_token = ""
        self._wait_until, self._wait_reason = 0.0, ""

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
        status, reply = self._request(urllib.request.Request(f"{self._accounts}/api/token", form))
        if reply.get("error") == "invalid_grant" and "refresh_token" in grant:
            self._expired_token = grant["refresh_token"]
            raise UserError(_EXPIRED)
        if status != 200 or "access_token" not in reply:
            raise UserError(
                f"Spotify refused the sign-in ({reply.get('error', status)}). Check the client id. {_SIGN_IN}"
            )
        self._access_token = reply["access_token"]
        if "refresh_token" in reply:  # without a new one, the old one stays good
            self._keyring("set_password", reply["refresh_token"])

    def _ask(self, path: str, body: bytes | None = None) -> tuple[int, dict[str, Any]]:
        answer = self._ask_once(path, body)
        if answer[0] == 401:  # a token lasts an hour
            self._access_token = ""
            return self._ask_once(path, body)
        return answer

    def _ask_once(self, path: str, body: bytes | None) -> tuple[int, dict[str, Any]]:
        if not self._access_token:
            if not (refresh_token := self._keyring("get_password")):
                raise UserError(_SIGN_IN)
            if refresh_token == self._expired_token:
                raise UserError(_EXPIRED)
            self._get_token(grant_type="refresh_token", refresh_token=refresh_token)
        bearer = {"Authorization": f"Bearer {self._access_token}"}
        return self._request(urllib.request.Request(f"{self._api}/v1/me/player/{path}", body, headers=bearer))

    def _request(self, request: urllib.request.Request) -> tuple[int, dict[str, Any]]:
        """Once Spotify has asked for a wait, nothing is sent on any route until it is over."""
        if time.monotonic() >= self._wait_until:
            status, headers, reply = _fetch(request)
            if status != 429 and status < 500:
                return status, reply
            self._wait_reason = "Spotify's quota is used up" if status == 429 else "Spotify is out of service"
            wait, usual_s = headers.get("Retry-After", "").strip(), _QUOTA_WAIT_S if status == 429 else _OUTAGE_WAIT_S
            self._wait_until = time.monotonic() + (float(wait) if wait.isdecimal() else usual_s)
        raise UserError(f"{self._wait_reason}; it can be asked again in {self._wait_until - time.monotonic():.0f} s.")

    def now_playing(self) -> Track | None:
        status, reply = self._ask("currently-playing")
        if status not in (200, 204):
            raise UserError(f"Spotify does not say what is playing (error {status}). {_advice(status, reply)}")
        return _track(reply)

    def obey(self, command: Command) -> None:
        status, reply = self._ask(command, b"")
        if status not in (200, 202, 204):
            raise UserError(f"Spotify would not change the song (error {status}). {_advice(status, reply)}")

    def close(self) -> None:
        pass


def _advice(status: int, reply: dict[str, Any]) -> str:
    """What to do about a refusal. Only the player's commands give a `reason`."""
    error = reply["error"] if isinstance(reply.get("error"), dict) else {}
    said = f"{error.get('reason', '')} {error.get('message', '')}".lower()
    if status == 404:
        return "No device is active. Open Spotify and press play."
    if "premium" in said:
        return "That takes Premium."
    if status == 401 or "scope" in said:
        return _SIGN_IN
    if "restriction" in said:
        return "It does not allow that just now, as in an advert or at the end of a playlist."
    return "Check that this account is a user of the lab's app."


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
