"""The Signal tab: contacts, traces, spectrum and the other sensors."""

from concurrent.futures import ThreadPoolExecutor

from PySide6.QtWidgets import QCheckBox

from eeglab_desktop.acquisition.contact import BAD, GOOD, ContactCheck
from eeglab_desktop.acquisition.display import LONGEST_SPAN_S, DisplayFilters, SpectrumView
from eeglab_desktop.acquisition.sensor_display import sensor_pages
from eeglab_desktop.gui.signal.sensor_view import SensorView
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import Text, button, card, choice, clock_time, column, disable_because, row
from eeglab_desktop.gui.widgets.head_map import HeadMap, reading_text
from eeglab_desktop.gui.widgets.live_traces import LiveTraces
from eeglab_desktop.gui.widgets.plots import BandPlot, SpectrumPlot
from eeglab_desktop.station.headset import HeadsetSnapshot, StreamSnapshot
from eeglab_desktop.station.station import Station

_FILTERS = {"1 to 45 Hz": (1.0, 45.0), "1 to 30 Hz": (1.0, 30.0), "Above 1 Hz": (1.0, None), "Raw": (None, None)}
_SPECTRUM_EVERY_S = 0.5
_MOST_NAMED = 4


class SignalTab(Tab):
    """Shows the connected headset's signal. Nothing here changes the recording."""

    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__(station, workers)
        self._spectrum_due = 0.0
        self._mains_guess: int | None = None

        self.head_map = HeadMap()
        self.contact_kind, self._contact_summary, self.stream_figures = Text(role="muted"), Text(), Text()
        self.save_button = button(
            "Save check", self._save_check, tip="Optional: every session saves the contacts anyway."
        )
        self.next_button = button("Next: session", lambda: self.wants_tab.emit("Session"), primary=True)
        self.measure_button = button("Measure", self._measure, tip="Checks impedances; EEG stops meanwhile.")
        contact = card(
            "Contact",
            self.contact_kind,
            (self.head_map, 1),
            self._contact_summary,
            row(self.save_button, self.measure_button, None, self.next_button),
        )

        self.traces = LiveTraces()
        self.scale = choice([(f"\N{PLUS-MINUS SIGN}{uv} \N{MICRO SIGN}V", uv) for uv in (20, 50, 100, 200, 1000)], 2)
        self.span = choice([(f"{seconds} s", seconds) for seconds in (2, 5, 10, LONGEST_SPAN_S)], 2)
        self.band = choice([(name, name) for name in _FILTERS])
        self.per_page = choice([(f"{count} at a time", count) for count in (8, 16, 32, 64)], 1)
        for box, name in (
            (self.scale, "Scale"),
            (self.span, "Span"),
            (self.band, "Filter"),
            (self.per_page, "Channels"),
        ):
            box.setAccessibleName(name)
            box.setToolTip(f"{name}, for the display only")
        self.notch, self.paused = QCheckBox("Notch"), QCheckBox("Pause")
        self.paused.setToolTip("Freezes the picture. Recording goes on.")
        self.earlier_button, self.later_button = self.traces.earlier_button, self.traces.later_button
        controls = row(
            Text("Traces", "title", wrap=False),
            None,
            self.per_page,
            self.earlier_button,
            self.later_button,
            self.scale,
            self.span,
            self.band,
            self.notch,
            self.paused,
        )
        legend = Text(
            "Shading marks swings above 150 \N{MICRO SIGN}V. Filters change the picture, never the recording.", "muted"
        )
        self._spectrum, self._bands = SpectrumPlot(), BandPlot()
        self.sensors = SensorView()
        spectrum, bands = card("Spectrum", (self._spectrum, 1)), card("Share of power", (self._bands, 1))
        lower = row((spectrum, 4), (bands, 7), (self.sensors, 5))
        left = column((contact, 1), card("Stream", self.stream_figures))
        self.set_content(row((left, 3), (column((card("", controls, (self.traces, 1), legend), 5), (lower, 2)), 7)))

    def _save_check(self) -> None:
        with self.reporting():
            self.notice.say(f"The contacts as they are now are kept with {self.station.save_check()}.", "good")

    def _measure(self) -> None:
        self.station.headset.measure_impedance()

    def entered(self) -> None:
        self.notice.say("")

    def show_contact(self, check: ContactCheck, limit_kohm: float) -> None:
        """Show a check on the head map, and name the worst electrodes."""
        self.head_map.show_check(check)
        when = f"{clock_time(check.age_s)} ago" if check.age_s > 5 else "by the device"
        self.contact_kind.say(
            {
                "impedance": f"Impedance in kΩ, measured {when}. Good is {limit_kohm:g} or less.",
                "grade": "Graded by the headset itself.",
                "estimate": "An estimate from the signal, since this device does not grade its own contacts.",
            }[check.kind]
        )
        worst_first = sorted(check.electrodes, key=lambda e: (e.grade != BAD, -(e.value or 0)))
        poor = [f"{e.name}: {reading_text(check, e)}" for e in worst_first if e.grade != GOOD]
        more = f"; and {len(poor) - _MOST_NAMED} more" if len(poor) > _MOST_NAMED else ""
        self._contact_summary.say("; ".join(poor[:_MOST_NAMED]) + more if poor else "Every electrode is good.")

    def refresh(self) -> None:
        state = self.station.snapshot()
        headset, stream = state.headset, state.stream
        self.point_to("Connect", "" if stream else "Connect a headset to see its signal.")
        if not headset or not stream:
            return
        self.measure_button.setVisible(stream.can_measure_impedance)
        disable_because(self.measure_button, state.busy)
        if not self.paused.isChecked():
            self._draw_traces(stream, headset.setup.mains_hz, state.now)
            pages = sensor_pages(stream.info, stream.ring, headset.sensors)
            self.sensors.show_pages(pages, state.now, self.span.currentData())
        if state.now >= self._spectrum_due and not self.is_busy("spectrum"):
            self._spectrum_due = state.now + _SPECTRUM_EVERY_S
            self.stream_figures.say(self._describe_stream(headset, stream))
            self.in_background("spectrum", self.station.headset.spectrum, self._show_spectrum)

    def _show_spectrum(self, view: SpectrumView | None) -> None:
        if view and not self.paused.isChecked():
            self._mains_guess = view.mains_hz or self._mains_guess
            self._spectrum.show_spectrum(view)
            self._bands.show_spectrum(view)

    def _draw_traces(self, stream: StreamSnapshot, mains_hz: int | None, now: float) -> None:
        traces, notch_hz = self.traces, (mains_hz or self._mains_guess or 50) if self.notch.isChecked() else None
        traces.filters = DisplayFilters(*_FILTERS[self.band.currentData()], notch_hz)
        traces.per_page, traces.span_s = self.per_page.currentData(), self.span.currentData()
        traces.scale_uv = self.scale.currentData()
        traces.follow(stream, stream.markers, now)
        self.per_page.setVisible(traces.has_many_channels)

    def _describe_stream(self, headset: HeadsetSnapshot, stream: StreamSnapshot) -> str:
        health = headset.health
        true_rate = f"{health.rate_hz:.1f} Hz" if health.rate_hz else "being measured"
        estimated = " (estimated from the clock)" if health.lost_is_estimate else ""
        lines = [
            f"True rate: {true_rate}; stated: {stream.info.rate_hz:g} Hz",
            f"Lost samples: {health.lost}{estimated}",
        ]
        oddities = {"Repeated": health.repeated, "Out of order": health.reordered, "Malformed": health.malformed}
        if any(oddities.values()):
            lines.append("; ".join(f"{name}: {count}" for name, count in oddities.items() if count))
        mains, stated = self._mains_guess, headset.setup.mains_hz
        hum = f"looks like {mains} Hz" if mains else "none seen"
        lines.append(
            f"Mains hum: {hum}" + (f", but the set-up says {stated}" if mains and stated not in (None, mains) else "")
        )
        delay_ms = headset.setup.delay_ms
        lines.append(f"Headset's delay: {'unknown' if delay_ms is None else f'{delay_ms:g} ms, corrected'}")
        if counts := headset.marker_counts:
            lines.append(
                "Markers from " + "; ".join(f"{name}: {n or 'none yet'}" for name, n in list(counts.items())[:3])
            )
        if health.state == "measuring":
            lines.append(health.message)
        notices = [notice for notice in headset.notices if not notice.startswith("Warning: ")]
        return "\n".join([*lines, *notices[-1:], *(f"Warning: {warning}" for warning in headset.warnings)])
