"""What the program remembers between runs."""

from typing import Any

from pydantic import BaseModel, Field, PositiveInt, ValidationError

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import home_folder, parse_versioned, write_json
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.system.music_players import DEFAULT_EXTERNAL_PLAYER, ExternalPlayerKind

SETTINGS_FORMAT = 1


class Settings(BaseModel):
    """`setups` is keyed by the source's address, and `sound_delays_ms` by the sound device's name and mode.

    `pulse_device` is where the pulses first went. It is emptied when the sound is set up anew.
    """

    setups: dict[str, DeviceSetup] = {}
    last_source: str = ""
    sound_device: str | None = None
    sound_delays_ms: dict[str, float] = {}
    sound_exclusive: bool = False
    pulse_channel: int | None = Field(default=None, ge=2)
    pulse_device: str = ""
    sound_asio: bool = False
    trigger_port: str = ""
    trigger_baud: PositiveInt = 115_200
    participant_screen: str = ""
    copy_folder: str = ""
    external_player: ExternalPlayerKind = DEFAULT_EXTERNAL_PLAYER
    spotify_client_id: str = ""
    last_session: str = ""
    last_study: str = ""
    recent_studies: list[str] = []
    studies_folder: str = ""
    window_geometry: str = ""
    theme: str = "system"

    @classmethod
    def load(cls) -> "Settings":
        """The saved settings, or the defaults when there are none."""
        path = home_folder() / "settings.json"
        if not path.exists():
            return cls()
        try:
            return cls.model_validate(parse_versioned(path.read_bytes(), SETTINGS_FORMAT, path))
        except ValidationError as error:
            first = error.errors()[0]
            place = " > ".join(map(str, first["loc"]))
            raise UserError(f"{path}, at {place}: {first['msg']}. Mend it, or delete the file.") from error

    def save(self) -> None:
        """Write every setting. `update` is safer while another copy of the program runs."""
        home_folder().mkdir(parents=True, exist_ok=True)
        write_json(home_folder() / "settings.json", {"format": SETTINGS_FORMAT, **self.model_dump(mode="json")})

    def update(self, **changes: Any) -> None:
        """Change these here and on disk, and leave alone what another copy of the program has saved meanwhile."""
        for name, value in changes.items():
            setattr(self, name, value)
        self.load().model_copy(update=changes).save()

    def setup_for(self, source: str) -> DeviceSetup:
        """The saved set-up of a source, or else a fresh one."""
        return self.setups.get(source.strip()) or DeviceSetup(source=source.strip())
