"""What a lab knows about a headset that its stream does not say."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from eeglab_desktop.core.channels import canonical_name, with_unique_names
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import MICROVOLTS_PER_UNIT, Channel, SensorInfo, StreamInfo

MARKER_INPUT = "marker:"


def input_column(name: str, channels: Sequence[Channel]) -> int | None:
    """The column of the channel that a user means by `name`, in any spelling."""
    names, wanted = [canonical_name(channel.name).casefold() for channel in channels], canonical_name(name).casefold()
    return names.index(wanted) if wanted and wanted in names else None


def sensor_column(name: str, sensor: SensorInfo) -> int | None:
    """The same among a sensor's channels, where the name may also be `SENSOR/CHANNEL`."""
    return input_column(name.casefold().removeprefix(f"{sensor.name.casefold()}/"), sensor.channels)


class FurtherStream(BaseModel):
    """An LSL stream to record beside the headset. A session does not start or go on without a `required` one."""

    model_config = ConfigDict(frozen=True)

    source: str
    required: bool = False


class DeviceSetup(BaseModel):
    """The settings that a lab keeps for one headset.

    `delay_ms` is the time from electrode to computer, or None while unknown. `channels` overrides the stream's.
    `also` are the further streams that are recorded with it. `pulse_input` is where the timing pulses arrive: a
    channel's name, `SENSOR/CHANNEL` or `marker:TEXT`.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    source: str
    reference: str = ""
    ground: str = ""
    mains_hz: Literal[50, 60] | None = None
    delay_ms: float | None = Field(default=None, ge=-1000, le=1000)
    impedance_limit_kohm: float = Field(default=10.0, gt=0)
    channels: tuple[Channel, ...] = ()
    also: tuple[FurtherStream, ...] = ()
    pulse_input: str = ""

    def with_streams(self, *streams: FurtherStream) -> "DeviceSetup":
        """The same set-up with these further streams too. Of two with one source, the later stands."""
        by_source = {stream.source: stream for stream in (*self.also, *streams)}
        return self.model_copy(update={"also": tuple(by_source.values())})

    @property
    def delay_s(self) -> float:
        """The headset's delay, which is taken off its sample times; zero when unknown."""
        return (self.delay_ms or 0.0) / 1000

    def applied_to(self, info: StreamInfo) -> StreamInfo:
        """The stream with the lab's edited channels, if there are any. The channel of the pulses is never EEG."""
        channels = list((info := self._with_edited_channels(info)).channels)
        if (column := input_column(self.pulse_input, channels)) is None:
            return info
        channels[column] = replace(channels[column], kind="aux")
        return replace(info, channels=tuple(channels))

    def _with_edited_channels(self, info: StreamInfo) -> StreamInfo:
        if not self.channels:
            return info
        if len(self.channels) != len(info.channels):
            raise UserError(
                f"The set-up describes {len(self.channels)} channels, but {info.name} sends {len(info.channels)}. "
                "Forget the edited channels in the Connect tab, or set the device back."
            )
        if odd := next((c for c in self.channels if c.kind != "aux" and c.unit not in MICROVOLTS_PER_UNIT), None):
            raise UserError(f"Channel {odd.name} has the unit '{odd.unit}'. Use {', '.join(MICROVOLTS_PER_UNIT)}.")
        return replace(
            info, channels=with_unique_names([replace(c, name=canonical_name(c.name)) for c in self.channels])
        )
