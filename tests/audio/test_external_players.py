import base64
import contextlib
import hashlib
import json
import subprocess
import threading
import urllib.error
import urllib.request
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import keyring
import keyring.backend
import numpy as np
import pytest

from eeglab_desktop.audio.external import Track
from eeglab_desktop.audio.mpris import MprisPlayer
from eeglab_desktop.audio.spotify import SpotifyPlayer
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import gap_rows
from eeglab_desktop.experiment import following
from eeglab_desktop.experiment.planning import make_plan
from eeglab_desktop.experiment.protocol_files import find_protocol
from eeglab_desktop.live.shuffler import ShuffleRules
from eeglab_desktop.station.live_setup import LiveOptions, prepare_live
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.selection import Example
from tests.support import wait_until

BUS = """<busconfig><type>session</type><listen>unix:dir={}</listen><policy context="default">
<allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy></busconfig>"""


@pytest.fixture
def bus(tmp_path, monkeypatch, needs):
    needs("dbus-daemon")
    (config := tmp_path / "bus.conf").write_text(BUS.format(tmp_path))
    command = ["dbus-daemon", "--nofork", "--print-address", f"--config-file={config}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as daemon:
        monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", daemon.stdout.readline().strip())
        yield
        daemon.kill()


class DesktopSpotify:
    """Answers as Spotify's Linux client does."""

    number, can_go_next = 1, True

    def __enter__(self):
        from jeepney import message_bus
        from jeepney.io.blocking import open_dbus_connection

        self.play("track/1", "One", status="Paused")
        self._connection, self._stopping = open_dbus_connection("SESSION"), threading.Event()
        self._connection.send_and_get_reply(message_bus.RequestName("org.mpris.MediaPlayer2.spotify"))
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()
        return self

    def play(self, path, title, artists=("Band",), status="Playing", position_us=0):
        metadata = {
            "mpris:trackid": ("s", f"/com/spotify/{path}"),
            "mpris:length": ("t", 200_000_000),
            "xesam:title": ("s", title),
            "xesam:artist": ("as", list(artists)),
        }
        self._state = {"PlaybackStatus": ("s", status), "Metadata": ("a{sv}", metadata), "Position": ("x", position_us)}

    def _serve(self):
        from jeepney import HeaderFields, new_method_return

        while not self._stopping.is_set():
            with contextlib.suppress(TimeoutError):
                call = self._connection.receive(timeout=0.05)
                if call.header.fields.get(HeaderFields.member) == "GetAll" and call.body == (
                    "org.mpris.MediaPlayer2.Player",
                ):
                    self._connection.send(
                        new_method_return(call, "a{sv}", (self._state | {"CanGoNext": ("b", self.can_go_next)},))
                    )
                elif (member := call.header.fields.get(HeaderFields.member)) in ("Next", "Previous"):
                    self.number += 1 if member == "Next" else -1
                    self.play(f"track/{self.number}", f"Song {self.number}")
                    self._connection.send(new_method_return(call))

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        self._connection.close()


def test_mpris_tells_songs_from_pauses_and_adverts(bus):
    with contextlib.closing(MprisPlayer()) as player:
        with pytest.raises(UserError, match="No music player"):
            player.now_playing()
        with DesktopSpotify() as spotify:
            assert player.now_playing() is None
            spotify.play("track/1", "One", ["A", "B"], position_us=2_500_000)
            assert (player.now_playing().stimulus, player.now_playing().position_s) == ("A, B - One", 2.5)
            spotify.play("ad/7", "Buy")
            spotify.can_go_next = False
            with pytest.raises(UserError, match="cannot go to the next"):
                player.obey("next")
            assert player.now_playing() is None
            spotify.play("track/7", "Advertisement", [""])
            assert player.now_playing() is None


def test_the_radio_protocol_runs_to_its_end_on_a_private_bus(bus, tmp_path, monkeypatch):
    monkeypatch.setattr(following, "SHORTEST_SONG_S", 0.5)
    protocol = find_protocol("radio")
    protocol.blocks[-1].minutes = 3 / 60
    with DesktopSpotify() as spotify, contextlib.closing(Station(Settings())) as station:
        station.simulator_answers = True
        station.choose(Study.open_or_create(tmp_path), "P01")
        station.connect(DeviceSetup(source="sim:muse"))
        wait_until(lambda: not station.why_not_ready())
        session = station.start_session(make_plan(protocol, None, 0, "P01").plan).session
        follower = wait_until(lambda: station.session.runner.follower)
        for path, title, heard_s in [
            ("track/1", "One", 1),
            ("ad/1", "Buy", 0),
            ("track/1", "One", 1.5),
            ("track/2", "Two", 2),
        ]:
            spotify.play(path, title)
            if heard_s:
                wait_until(
                    lambda t=title, s=heard_s: follower.track and follower.track.title == t and follower.song_s >= s
                )
            else:
                wait_until(lambda: station.session.run.stage.external_player().track is None)
        spotify.play("track/3", "Three")
        wait_until(lambda: station.last_recorded)
    one, two = session.trials()
    assert (one.stimulus, two.stimulus, len(one.cuts), one.coarse) == ("Band - One", "Band - Two", 1, True)
    assert "rating" in one.answers.keys() & two.answers.keys()
    _, times = Example(one, session.open_part(1), 1, session).read(["TP9"])
    (row,) = gap_rows(times, 256)
    assert times[row - 1 : row + 1] == pytest.approx(one.cuts[0], abs=0.005)


def test_the_shuffler_skips_in_the_external_player_and_undo_goes_back(bus, tmp_path, model_file):
    model = replace(Model.load(model_file), window_s=0.5, limits_uv=np.full(4, np.inf))
    with DesktopSpotify() as spotify, contextlib.closing(Station(Settings())) as station:
        station.choose(study := Study.open_or_create(tmp_path), "P01")
        reader = station.connect(DeviceSetup(source="sim:muse"))
        wait_until(lambda: not station.why_not_ready())
        options = LiveOptions((model_file,), "external", rules=ShuffleRules(listen_s=0, sham_rate=1))
        plan, setup = prepare_live(study, "P01", reader.info, options)
        station.start_session(plan, replace(setup, models=(model,)))
        spotify.play("track/1", "Song 1")
        songs = station.session.live.songs
        wait_until(lambda: len(songs) == 2)
        station.session.undo_decision(songs[0].trial)
        wait_until(lambda: len(songs) == 3)
    assert [song.stimulus for song in songs] == ["Band - Song 1", "Band - Song 2", "Band - Song 1"]


class MemoryKeyring(keyring.backend.KeyringBackend):
    priority = 1

    def __init__(self):
        self.secrets = {}

    def get_password(self, service, username):
        return self.secrets.get((service, username))

    def set_password(self, service, username, password):
        self.secrets[service, username] = password


def command_failed(status, message, reason):
    return status, {"error": {"status": status, "message": f"Player command failed: {message}", "reason": reason}}


class WebSpotify(BaseHTTPRequestHandler):
    """The accounts service and the one endpoint, with the replies that Spotify documents."""

    def reply(self, status, body=None, **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(b"" if body is None else json.dumps(body).encode())

    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        if url.path == "/authorize":
            server.asked = asked = dict(parse_qsl(url.query))
            self.reply(302, Location=f"{asked['redirect_uri']}?{urlencode({'code': 'C', 'state': asked['state']})}")
        elif self.headers["Authorization"] != f"Bearer access {server.generation}" or server.expired:
            self.reply(401, {"error": {"status": 401, "message": "The access token expired"}})
        else:
            server.n_polls += 1
            status, body, headers = server.playing
            self.reply(status, body, **headers)

    def do_POST(self):
        self.server.n_posts += 1
        if refusal := self.server.refusals.get(self.path):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.reply(*refusal[:2], **refusal[2])
            return
        if self.path.startswith("/v1/"):
            may_skip = "user-modify-playback-state" in self.server.asked["scope"] and self.server.is_premium
            if may_skip and self.path == "/v1/me/player/next":
                self.reply(204)
            else:
                self.reply(*command_failed(403, "Premium required", "PREMIUM_REQUIRED"))
            return
        server, form = self.server, dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        if form["grant_type"] == "authorization_code":
            challenge = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest()).decode()
            shown = (challenge.rstrip("="), "S256", form["redirect_uri"], form["client_id"])
            valid = shown == tuple(
                server.asked[k] for k in ("code_challenge", "code_challenge_method", "redirect_uri", "client_id")
            )
        else:
            valid = form["refresh_token"] == f"refresh {server.generation}"
        server.generation, server.expired = server.generation + valid, False
        tokens = {"access_token": f"access {server.generation}", "refresh_token": f"refresh {server.generation}"}
        self.reply(200, tokens | {"expires_in": 3600}) if valid else self.reply(400, {"error": "invalid_grant"})

    def log_message(self, *_):
        pass


@pytest.fixture
def web(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    keyring.set_keyring(MemoryKeyring())
    with HTTPServer(("127.0.0.1", 0), WebSpotify) as server:
        server.generation, server.expired, server.n_polls = 0, False, 0
        server.refusals, server.n_posts = {}, 0
        server.player = lambda: SpotifyPlayer("lab", *[f"http://127.0.0.1:{server.server_port}"] * 2)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def browser(url):
    """First comes a stray request with another state, which must not end the sign-in."""

    def visit():
        with pytest.raises(urllib.error.HTTPError) as stray:
            urllib.request.urlopen(dict(parse_qsl(urlsplit(url).query))["redirect_uri"] + "?code=X&state=other")
        stray.value.close()
        urllib.request.urlopen(url).close()

    threading.Thread(target=visit).start()


def test_spotify_signs_in_follows_refreshes_and_waits_when_told(web):
    player = web.player()
    with pytest.raises(UserError, match="Sign in"):
        player.now_playing()
    player.sign_in(browser)
    assert web.asked["redirect_uri"].startswith("http://127.0.0.1:")
    assert list(keyring.get_keyring().secrets.values()) == ["refresh 1"]

    item = {"uri": "spotify:track:1", "name": "One", "artists": [{"name": "Band"}]}
    song = {"is_playing": True, "currently_playing_type": "track", "progress_ms": 1500, "item": item}
    for reply in (song | {"is_playing": False}, song | {"currently_playing_type": "ad", "item": None}, None):
        web.playing = (200 if reply else 204, reply, {})
        assert player.now_playing() is None
    web.playing, web.expired = (200, song, {}), True
    assert player.now_playing() == web.player().now_playing() == Track("spotify:track:1", "One", "Band", 1.5)

    web.is_premium = True
    player.obey("next")
    web.is_premium = False
    with pytest.raises(UserError, match="Premium"):
        player.obey("next")

    web.playing, web.n_polls = (429, {"error": {"status": 429}}, {"Retry_After": "600"}), 0
    for _ in range(3):
        with pytest.raises(UserError, match="quota"):
            player.now_playing()
    assert web.n_polls == 1
    web.generation += 1
    with pytest.raises(UserError, match="invalid_grant"):
        web.player().now_playing()


@pytest.mark.parametrize(
    ("refusal", "advice"),
    [
        (command_failed(404, "No active device found", "NO_ACTIVE_DEVICE"), "press play"),
        (command_failed(403, "Restriction violated", "UNKNOWN"), "advert"),
        ((403, {"error": {"status": 403, "message": "Insufficient client scope"}}), "Sign in"),
    ],
)
def test_a_refused_skip_names_its_own_cause(web, refusal, advice):
    (player := web.player()).sign_in(browser)
    web.refusals["/v1/me/player/next"] = (*refusal, {})
    with pytest.raises(UserError, match=advice) as refused:
        player.obey("next")
    assert "Premium" not in str(refused.value)


@pytest.mark.parametrize("route", ["/v1/me/player/next", "/api/token"])
@pytest.mark.parametrize(("status", "cause"), [(429, "quota"), (503, "out of service")])
def test_a_wait_that_one_route_asks_for_holds_on_all(web, route, status, cause):
    web.player().sign_in(browser)
    player, web.refusals[route] = web.player(), (status, None, {"Retry_After": "600"})
    with pytest.raises(UserError, match=f"{cause}.* (600|59.) s"):
        player.obey("next")
    web.n_posts = 0
    for ask in (player.now_playing, lambda: player.obey("previous")):
        with pytest.raises(UserError, match=cause):
            ask()
    assert (web.n_posts, web.n_polls) == (0, 0)


def test_an_expired_sign_in_is_tried_once_and_a_new_one_is_taken_up(web):
    web.player().sign_in(browser)
    player, web.generation, web.n_posts, web.playing = web.player(), 7, 0, (204, None, {})
    for _ in range(3):
        with pytest.raises(UserError, match="has expired"):
            player.now_playing()
    assert web.n_posts == 1
    web.player().sign_in(browser)
    assert player.now_playing() is None
