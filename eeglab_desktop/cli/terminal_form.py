"""A session's pages and questions on the terminal, for `record` with a person at the keyboard."""

import sys
import threading
from queue import SimpleQueue

from eeglab_desktop.cli.output import say
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.plan import typed_answer
from eeglab_desktop.experiment.runner import Step
from eeglab_desktop.station.station import Station

UNATTENDED_WAIT_S = 60.0


class TerminalForm:
    """Prints each step of the running session, and takes typed answers."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._shown: Step | None = None
        self._eeg_seen = station.clock.now()
        self._lines: SimpleQueue[str | None] = SimpleQueue()
        self._reading = threading.Thread(target=self._read_lines, name="keyboard", daemon=True)

    def _read_lines(self) -> None:
        for line in sys.stdin or ():
            self._lines.put(line.strip())
        self._lines.put(None)

    def _listen(self) -> None:
        if self._reading.ident is None:
            self._reading.start()

    def typed_meanwhile(self) -> str:
        """A line that was typed while a song was playing."""
        if not self._shown or self._shown.phase not in ("playing", "follow") or not (sys.stdin and sys.stdin.isatty()):
            return ""
        self._listen()
        return "" if self._lines.empty() else self._lines.get() or ""

    def update(self) -> None:
        """Show a new step, or pass on a typed line. Never waits."""
        state = self._station.snapshot()
        if not (run := state.run):
            return
        if state.headset and state.headset.health.state == "streaming":
            self._eeg_seen = state.now
        elif run.step.phase in ("fixation", "follow"):
            self._give_up_if_unattended(state.now - self._eeg_seen)
        step = run.step
        item = run.plan.items[step.index]
        if step is not self._shown and step.phase in ("playing", "rest"):
            say(f"{step.index + 1}/{len(run.plan.items)}  {item.stimulus}  {item.text}")
        asks = step.phase == "paused" or (step.phase in ("page", "question") and not self._station.headset.simulated)
        if asks and step is not self._shown:
            self._listen()
            while sys.stdin and sys.stdin.isatty() and not self._lines.empty():  # keys pressed during the song
                self._lines.get()
            say(self._prompt(step, item.text, item.consent))
        self._shown = step
        if asks and not self._lines.empty():
            self._take(step, self._lines.get(), item.consent)

    def _give_up_if_unattended(self, waited_s: float) -> None:
        """No trial starts without EEG, and with nobody at a terminal that wait would never end."""
        if waited_s > UNATTENDED_WAIT_S and not (sys.stdin and sys.stdin.isatty()):
            say(f"No EEG for {waited_s:.0f} s, so the session ends unfinished. `record --resume` goes on with it.")
            self._station.end_session("interrupted")

    @staticmethod
    def _prompt(step: Step, page: str, is_consent: bool) -> str:
        if step.question:
            options = [
                f"{n} {choice.label}".strip()
                for n, choice in zip(step.question.keys, step.question.choices, strict=True)
            ]
            if slider := step.question.slider:
                options = [
                    f"Type a number from {slider.low:g} ({slider.labels[0]}) to {slider.high:g} ({slider.labels[-1]})."
                ]
            about = f"{step.stimulus}: " if step.stimulus else ""
            return f"{about}{step.question.text}  {' | '.join(options)}"
        if step.phase == "paused":
            return "Press Enter to continue, or type skip."
        return f"{page}\n{'Do you agree? Type yes or no.' if is_consent else 'Press Enter to continue.'}"

    def _take(self, step: Step, line: str | None, is_consent: bool) -> None:
        if line is None:
            raise UserError(
                "The session needs an answer, but there is no keyboard. Run it in a terminal or the window."
            )
        try:
            session = self._station.require_session()
            if step.question:
                session.answer(step, typed_answer(step.question, line))
            elif step.phase == "paused" and line == "skip":
                session.skip()
            elif step.phase == "paused":
                session.resume()
            elif not is_consent or line.lower() in ("yes", "no"):
                session.turn_page(step, line.lower() != "no")
            else:
                say("Type yes or no.")
        except UserError as error:
            say(str(error))
