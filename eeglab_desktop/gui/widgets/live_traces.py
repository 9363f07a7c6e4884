"""The headset's traces as they come in, a page of channels at a time."""

import math
from collections.abc import Sequence

from eeglab_desktop.acquisition.display import DisplayFilters, TraceFeed
from eeglab_desktop.core.stream import Marker
from eeglab_desktop.gui.widgets.basics import button, disable_because
from eeglab_desktop.gui.widgets.trace_view import TraceView
from eeglab_desktop.station.headset import StreamSnapshot

_SETTLING_S = 2.0  # the filters start this far to the left of what is shown
_MOST_VALUES_A_FRAME = 250_000


class LiveTraces(TraceView):
    """Its owner places the two buttons that turn the page, and may change the settings between frames."""

    def __init__(self) -> None:
        super().__init__()
        self.per_page, self.filters, self.span_s, self.scale_uv = 16, DisplayFilters(), 10.0, 100.0
        self.has_many_channels = False
        self._feed: TraceFeed | None = None
        self._feed_for: object = None
        self._page = 0
        self.earlier_button = button("\N{BLACK UP-POINTING TRIANGLE}", lambda: self._turn(-1), tip="Earlier channels")
        self.later_button = button("\N{BLACK DOWN-POINTING TRIANGLE}", lambda: self._turn(1), tip="Later channels")
        for each in (self.earlier_button, self.later_button):
            each.setAccessibleName(each.property("tip"))

    def _turn(self, pages: int) -> None:
        self._page += pages

    def follow(self, stream: StreamSnapshot, markers: Sequence[Marker], now: float) -> None:
        """Draw the newest seconds of the stream."""
        shown = [(i, c) for i, c in enumerate(stream.info.channels) if c.kind != "aux"]
        n_pages = max(1, math.ceil(len(shown) / self.per_page))
        self._page, self.has_many_channels = max(0, min(self._page, n_pages - 1)), len(shown) > 16
        for each in (self.earlier_button, self.later_button):
            each.setVisible(self.has_many_channels)
        disable_because(self.earlier_button, "" if self._page else "These are the first channels.")
        disable_because(self.later_button, "" if self._page < n_pages - 1 else "These are the last channels.")
        page = shown[self._page * self.per_page : (self._page + 1) * self.per_page]
        if not page:
            return
        columns = [index for index, _ in page]
        if not self._feed or self._feed_for != (stream.ring, columns, self.filters, self.span_s):
            self._feed = TraceFeed(stream.ring, stream.rate_hz, columns, self.filters, self.span_s + _SETTLING_S)
            self._feed_for = (stream.ring, columns, self.filters, self.span_s)
        names = [f"({channel.name})" if channel.bad else channel.name for _, channel in page]
        traces = self._feed.traces(self.span_s, self.n_pixels, _MOST_VALUES_A_FRAME)
        self.show_traces(traces, names, markers, now, self.span_s, self.scale_uv)
