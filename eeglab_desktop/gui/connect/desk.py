"""The page on which the participant is chosen, and the headset connected and set up."""

from concurrent.futures import ThreadPoolExecutor

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMessageBox

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import StreamInfo
from eeglab_desktop.gui.connect.headset_card import HeadsetCard
from eeglab_desktop.gui.connect.participant_card import ParticipantCard
from eeglab_desktop.gui.connect.setup_form import SetupForm
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import Text, button, card, column, disable_because, emphasise, row
from eeglab_desktop.sources.finding import find_headsets, what_is_missing
from eeglab_desktop.sources.presets import known_presets
from eeglab_desktop.station.headset_delay import DELAY_INSTRUCTIONS
from eeglab_desktop.station.next_step import next_step
from eeglab_desktop.station.station import Station


def _find_sensors() -> dict[str, str]:
    from eeglab_desktop.acquisition.further_streams import find_sensor_streams

    return {stream.address: stream.description for stream in find_sensor_streams()}


class Desk(Tab):
    """It looks for headsets when it is first drawn, unless one is connected."""

    participant_changed = Signal()

    def __init__(self, station: Station, workers: ThreadPoolExecutor, notice: Text) -> None:
        """Messages go to `notice`, which is that of the whole tab."""
        super().__init__(station, workers)
        self.notice, self._settings = notice, station.settings
        self._shown_stream: StreamInfo | None = None
        self._has_searched = False

        self.participant = ParticipantCard()
        self.participant.chosen.connect(self._choose_participant)
        self.participant.insisted.connect(lambda code: self._choose_participant(code, is_sure=True))
        self.headset = HeadsetCard(known_presets())
        self.headset.search_wanted.connect(self._look_for_headsets)
        self.headset.connect_wanted.connect(self._connect_as_shown)
        self.headset.disconnect_wanted.connect(self._disconnect)
        self.headset.changed.connect(self._show_setup)

        self.setup_form = SetupForm()
        self.delay_button = button("Measure…", self._measure_delay, tip=DELAY_INSTRUCTIONS)
        self.setup_form.delay_row.addWidget(self.delay_button)
        self.apply_button = button(
            "Save and apply", self._connect_as_shown, tip="Remembers this set-up, and reconnects."
        )
        self.forget_button = button("Forget edited channels", self._forget_channels)
        self.sensors_button = button(
            "Find further streams", self._look_for_sensors, tip="Such as a heart monitor, to record beside the EEG."
        )
        buttons = row(self.forget_button, None, self.apply_button)
        self._setup_card = card("Set-up (optional)", (self.setup_form, 1), self.sensors_button, buttons)
        self.next_step = Text(role="title")
        self.next_button = button("Next: check the signal", lambda: self.wants_tab.emit("Signal"))
        cards = row((column(self.participant, (self.headset, 1)), 2), (self._setup_card, 1))
        self.set_content(column((cards, 1), row((self.next_step, 1), self.next_button)))
        self.set_margins(0, 0, 0, 0)
        if self._settings.last_source:
            self.headset.select_source(self._settings.last_source)
        self._show_setup()

    def entered(self) -> None:
        study, participant = self.station.study, self.station.participant
        if not study:
            self.participant.show_no_study()
            return
        with self.reporting(fresh=False):
            self.participant.show_study(study.name, str(study.folder), study.participants(), study.next_code())
            self.participant.show_participant(participant, 0)  # stands if their sessions cannot be read
            if participant:
                self.participant.show_participant(participant, len(study.sessions(participant)))

    def _choose_participant(self, code: str, *, is_sure: bool = False) -> None:
        """Select a participant, who is added if new."""
        with self.reporting():
            if not (study := self.station.study):
                raise UserError("Open or create a study first.")
            if not code.strip():
                raise UserError(f"Type a code for the participant, such as {study.next_code()}.")
            if not is_sure and study.may_have_withdrawn(code):
                self.participant.reuse_offer.make(
                    f"A participant with the number of {code.strip()} has withdrawn, and forms or copies may still "
                    f"bear it. The next free code is {study.next_code()}."
                )
                return
            self.station.choose(study, code)
            self.participant_changed.emit()

    def _look_for_headsets(self) -> None:
        self._has_searched = True
        self.in_background("headsets", lambda: find_headsets(self._settings.trigger_port), self.headset.show_found)

    def _look_for_sensors(self) -> None:
        def show(found: dict[str, str]) -> None:
            others = {address: text for address, text in found.items() if address != self.headset.source}
            self.setup_form.further.offer(others)
            if not others:
                self.notice.say("No further LSL stream was found. Start its program, then look again.", "warning")

        self.notice.say("")
        self.in_background("sensors", _find_sensors, show)

    def _show_setup(self) -> None:
        source, preset, headset = self.headset.source, self.headset.preset, self.station.snapshot().headset
        fresh = DeviceSetup(source=source)
        if preset:
            fresh = DeviceSetup(source=source, reference=preset.reference, ground=preset.ground)
        stream = headset.stream if headset and headset.setup.source == source else None
        native = stream.native_info.channels if stream else ()
        self.setup_form.show_setup(self._settings.setups.get(source, fresh), native)

    def connect_with(self, setup: DeviceSetup) -> None:
        """Connect, and remember the set-up."""
        self.station.connect(setup)
        self.headset.select_source(setup.source)
        self._settings.update(setups={**self._settings.setups, setup.source: setup}, last_source=setup.source)

    def _connect_as_shown(self) -> None:
        with self.reporting():
            if missing := what_is_missing(self.headset.source):
                raise UserError(missing)
            self.connect_with(self.setup_form.setup(self.headset.source))

    def _forget_channels(self) -> None:
        with self.reporting():
            self.connect_with(self.setup_form.setup(self.headset.source).model_copy(update={"channels": ()}))

    def _measure_delay(self) -> None:
        def keep(delay_ms: float) -> None:
            self.setup_form.delay.setText(f"{delay_ms:g}")
            self._connect_as_shown()
            self.notice.say(f"The headset's delay is {delay_ms:g} ms. It is saved, and taken off from now on.", "good")

        if (
            QMessageBox.question(self, "Measure the headset's delay", f"{DELAY_INSTRUCTIONS}\n\nStart now?")
            == QMessageBox.StandardButton.Yes
        ):
            self.notice.say("Measuring the headset's delay…", "good")
            self.in_background("delay", self.station.equipment.measure_headset_delay, keep)

    def _disconnect(self) -> None:
        with self.reporting():
            self.station.disconnect()

    def refresh(self) -> None:
        state, source = self.station.snapshot(), self.headset.source
        if not (self._has_searched or state.headset):
            self._look_for_headsets()
        self.headset.show_state(state, self.is_busy("headsets"))
        for widget in (self.participant, self._setup_card):
            disable_because(widget, state.busy)
        disable_because(self.sensors_button, "Looking for streams." if self.is_busy("sensors") else "")
        for each in (self.next_button, self.delay_button):
            disable_because(each, "" if state.stream else "Connect a headset first.")
        edited = self._settings.setup_for(source).channels
        disable_because(self.forget_button, "" if edited else "No channel of this source has been edited.")
        has_study, has_participant = bool(self.station.study), bool(self.station.participant)
        self.next_step.say(next_step(state, has_study, has_participant, source))
        emphasise(self.next_button, not state.why_not_ready)
        if state.stream and state.stream.native_info is not self._shown_stream:
            self._shown_stream = state.stream.native_info
            self._show_setup()
