"""The `acceptance` command."""

import sys
from pathlib import Path

import click

from eeglab_desktop.cli.output import emit, json_option, say, warn
from eeglab_desktop.cli.parameters import PATH
from eeglab_desktop.core.errors import UserError


def _typed_choice(choices: tuple[str, ...]) -> str:
    """Empty if nothing that was typed begins a choice."""
    say(f"Type one of {', '.join(choices)}, and press Enter.")
    typed = sys.stdin.readline().strip().lower()
    return next((choice for choice in choices if typed and choice.lower().startswith(typed)), "")


@click.command()
@click.option("--source", required=True, help="The headset, such as osc://127.0.0.1:5000 or lsl://NAME.")
@click.option("--study", "folder", type=PATH, default=".", help="The folder whose disk is tested.")
@click.option("--out", type=PATH, help="The HTML page; else acceptance-01.html, or the next number, in this folder.")
@click.option("--worn", is_flag=True, help="Somebody wears the headset.")
@click.option("--wired", is_flag=True, help="The trigger box leads to the amplifier, whose markers are streamed.")
@click.option("--loopback", is_flag=True, help="A cable from the sound output to an input is at hand.")
@click.option("--input", "input_device", help="The input that the cable is plugged into; else the default one.")
@click.option("--pulse-input", metavar="NAME", help="Where timing pulses arrive: a channel's name, or marker:TEXT.")
@click.option("--short", is_flag=True, help="One or two minutes in place of ten.")
@click.option("--wait", type=click.FloatRange(0, min_open=True), default=20, help="Seconds to wait for EEG.")
@json_option
def acceptance(
    *,
    source: str,
    folder: Path,
    out: Path | None,
    worn: bool,
    wired: bool,
    loopback: bool,
    input_device: str | None,
    pulse_input: str | None,
    short: bool,
    wait: float,
) -> None:
    """Prove a lab's headset, sound, trigger and disk in ten minutes. Ctrl+C cancels."""
    from eeglab_desktop.cli.watch import connected
    from eeglab_desktop.core.files import numbered_path
    from eeglab_desktop.doctor.acceptance import plan
    from eeglab_desktop.doctor.acceptance.page import save_page
    from eeglab_desktop.doctor.acceptance.running import AcceptanceTest, Options, Status

    page = (out or numbered_path(Path(), "acceptance", ".html")).absolute()
    if page.is_dir() or not page.parent.is_dir():
        raise UserError(f"The page cannot be saved as {page}. Give --out a file's name in a folder that exists.")
    options = Options(worn, loopback or bool(input_device), wired, input_device, plan.SHORT if short else plan.FULL)
    shown = None

    def show(status: Status) -> None:
        nonlocal shown
        if shown != (shown := (status.text, int(status.left_s // 60))):
            say(f"{status.title} (under {shown[1] + 1} min left). {status.text}")
        if watch.interrupted.is_set():
            test.cancel()
        elif status.choices:
            is_attended = sys.stdin is not None and sys.stdin.isatty()
            test.answer(status, _typed_choice(status.choices) if is_attended else status.unattended)

    with connected(source, keep_from_start=False, pulse_input=pulse_input) as watch:
        watch.until_open(wait)
        watch.until_complete(wait)
        test = AcceptanceTest(watch.station, folder.absolute(), options, show)
        result = test.run()
    warn([*result.cautions, *result.warnings])
    rows = [
        f"{line.state:<10}  {title}, {line.name}: {line.text}"
        for title, lines in result.sections.items()
        for line in lines
    ]
    try:
        save_page(result, page)
    except OSError:
        say("\n".join(rows))  # ten minutes' findings must not go with the page
        raise
    emit(result.to_json() | {"report": str(page)}, "\n".join([*rows, result.verdict, f"Report: {page}"]))
