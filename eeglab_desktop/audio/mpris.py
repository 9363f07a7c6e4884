"""Linux's players, Spotify's among them, through MPRIS on the session bus."""

from typing import Any

from eeglab_desktop.audio.external import Command, Track
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.system.music_players import HAS_MPRIS

_PREFIX, _PATH, _INTERFACE = "org.mpris.MediaPlayer2.", "/org/mpris/MediaPlayer2", "org.mpris.MediaPlayer2.Player"
_ADVERTS = ("/com/spotify/ad/", "spotify:ad:")


class MprisPlayer:
    """Follows and controls a Linux music player through MPRIS.

    Keeps to the first player that it finds playing, so that a video in a browser does not become a trial.
    """

    ask_every_s = 0.2

    def __init__(self) -> None:
        if not HAS_MPRIS:
            raise UserError("MPRIS exists only on Linux. Choose Spotify's Web API under Equipment.")
        self._connection: Any = None
        self._followed = ""

    def _call(self, message: Any) -> Any:
        from jeepney.wrappers import unwrap_msg

        return unwrap_msg(self._connection.send_and_get_reply(message, timeout=1.0))[0]

    def _state_of(self, player: str) -> dict[str, Any]:
        from jeepney import DBusAddress, Properties

        return _values(self._call(Properties(DBusAddress(_PATH, player, _INTERFACE)).get_all()))

    def now_playing(self) -> Track | None:
        from jeepney import DBusErrorResponse, message_bus
        from jeepney.io.blocking import open_dbus_connection

        try:
            self._connection = self._connection or open_dbus_connection("SESSION")
            names = sorted(name for name in self._call(message_bus.ListNames()) if name.startswith(_PREFIX))
            if not names:
                raise UserError("No music player is running. Start Spotify, or another player, and press play.")
            for name in [self._followed] if self._followed in names else names:
                state = self._state_of(name)
                if state.get("PlaybackStatus") == "Playing":
                    self._followed = name
                    return _track(name, state)
        except (OSError, KeyError, ValueError, TypeError, RuntimeError, DBusErrorResponse) as error:
            self.close()
            raise UserError("The music player does not answer on the desktop's session bus. Start it again.") from error
        return None

    def obey(self, command: Command) -> None:
        from jeepney import DBusAddress, DBusErrorResponse, new_method_call
        from jeepney.wrappers import unwrap_msg

        try:
            # A player that cannot go there takes the command without a word, and does nothing.
            state = self._state_of(self._followed)
            if not state.get(f"CanGo{command.capitalize()}", True):
                raise UserError(f"The music player cannot go to the {command} song now. Check that it has a playlist.")
            call = new_method_call(DBusAddress(_PATH, self._followed, _INTERFACE), command.capitalize())
            unwrap_msg(self._connection.send_and_get_reply(call, timeout=1.0))
        except (OSError, ValueError, AttributeError, DBusErrorResponse) as error:
            raise UserError("The music player would not change the song. Check that it has a playlist.") from error

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None


def _values(variants: dict[str, tuple[str, Any]]) -> dict[str, Any]:
    return {key: value for key, (_, value) in dict(variants).items()}


def _track(player: str, state: dict[str, Any]) -> Track | None:
    metadata = _values(state.get("Metadata", {}))
    track_id, title = str(metadata.get("mpris:trackid", "")), str(metadata.get("xesam:title", ""))
    artists = metadata.get("xesam:artist", [])
    artist = artists if isinstance(artists, str) else ", ".join(artists)
    # Some of Spotify's adverts have only a title; its songs always have an artist.
    if track_id.startswith(_ADVERTS) or not title or (not artist and "spotify" in player.lower()):
        return None
    # Old clients report position 0 throughout, and some players give every song the same id.
    return Track(f"{track_id} {title}", title, artist, state.get("Position", 0) / 1e6 or None)
