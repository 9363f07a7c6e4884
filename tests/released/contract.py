"""Describes what the installed program offers to its users: flags, JSON keys and public names.

It goes through the command line and `eeglab_desktop.__all__` only, so it runs unchanged against any release. Run as a
script against a release's checkout, it writes that release's contract; the tests compare today's answer with that.

    PYTHONPATH=CHECKOUT python contract.py PART OUT.json      PART is interface, file_commands or stream_commands
"""

import csv
import inspect
import json
import os
import shutil
import sys
import tempfile
import tomllib
from importlib import import_module
from pathlib import Path

import click
import numpy as np
import soundfile
from click.testing import CliRunner

import eeglab_desktop

RELEASE = Path(__file__).resolve().parents[1] / "fixtures" / "release-0.2.0"
MUSE = ("TP9", "AF7", "AF8", "TP10")
CAP = ("F3", "F4", "C3", "C4", "P3", "P4")


def root_command():
    """The click group behind the `eeglab-desktop` script."""
    project = tomllib.loads((Path(eeglab_desktop.__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    module = import_module(project["project"]["scripts"]["eeglab-desktop"].split(":")[0])
    groups = [value for value in vars(module).values() if isinstance(value, click.Group)]
    return next(group for group in groups if "record" in group.list_commands(click.Context(group)))


def run_command(line):
    """The objects that a command prints with --json."""
    done = CliRunner().invoke(root_command(), [*line.split(), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, f"{line}: {done.stderr}"
    return [json.loads(printed) for printed in done.stdout.splitlines()]


def key_paths(value, path=""):
    """Every key at every depth, as in `.results[].score`."""
    if isinstance(value, dict):
        return {found for key in value for found in (f"{path}.{key}", *key_paths(value[key], f"{path}.{key}"))}
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")}
    return set()


def keys_printed_by(*lines):
    return {line: sorted({path for printed in run_command(line) for path in key_paths(printed)}) for line in lines}


def describe_flags(command):
    """Each spelling of each option, and each argument by its position."""
    context, flags, n_arguments = click.Context(command), {}, 0
    unasked = command.make_context(command.name, [], resilient_parsing=True).params
    for parameter in command.get_params(context):
        names = [*parameter.opts, *parameter.secondary_opts]
        if isinstance(parameter, click.Argument):
            n_arguments += 1
            names = [f"argument {n_arguments}"]
        default = unasked.get(parameter.name)
        described = {
            "required": parameter.required,
            "takes_value": not getattr(parameter, "is_flag", False),
            "repeats": parameter.multiple,
            "default": str(default) if isinstance(default, Path) else default,
            "choices": list(getattr(parameter.type, "choices", ())),
            "range": [getattr(parameter.type, "min", None), getattr(parameter.type, "max", None)],
        }
        if not isinstance(described["default"], str | int | float) or default == "":
            described["default"] = None  # click has several ways to say that nothing was given
        flags |= dict.fromkeys(names, described)
    return flags


def describe_call(function):
    """[name, kind, default] of each parameter; the default is None where an argument is required."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def describe_members(name, thing):
    """The parameters of each public method, and None for each public attribute. Inherited ones count if ours."""
    kind = thing if inspect.isclass(thing) else type(thing)
    ours = [base for base in kind.__mro__ if base.__module__.startswith("eeglab_desktop")]
    members = {member for base in ours for member in (*vars(base), *getattr(base, "__dataclass_fields__", ()))}
    members |= set(getattr(thing, "__dict__", ()))
    described = {}
    for member in sorted(member for member in members if not member.startswith(("_", "set_"))):
        value = getattr(thing, member, None)
        described[f"{name}.{member}"] = describe_call(value) if inspect.isroutine(value) else None
    return described


def describe_names():
    names = {}
    for name in eeglab_desktop.__all__:
        thing = getattr(eeglab_desktop, name)
        is_exception = inspect.isclass(thing) and issubclass(thing, Exception)
        names[name] = describe_call(thing) if callable(thing) and not is_exception else None
        if inspect.isclass(thing):
            names |= describe_members(name, thing)
            bases = [base.__name__ for base in thing.__mro__[1:]]
            promised = (*eeglab_desktop.__all__, "Exception", "BaseEstimator", "TransformerMixin")
            names |= {f"{name} is a {base}": None for base in bases if base in promised}

    class PlugIn(eeglab_desktop.BandPower):
        def describe(self, spectrum):
            names.update(describe_members("the spectrum given to Method.describe", spectrum))
            return super().describe(spectrum)

    method = PlugIn(MUSE, 256).fit(np.random.default_rng(0).normal(0, 10, (2, 4, 1024)))
    study = eeglab_desktop.open_study(shutil.copytree(RELEASE / "study", "study"))
    participant = study.participants["P01"]
    returned = {"study": study, "participant": participant, "session": participant.sessions[0]}
    returned |= {"trial": participant.trials[0], "cutting": method.cutting(), "band": method.bands()[0]}
    for name, thing in returned.items():
        names |= describe_members(f"a {name}", thing)
    return names


def interface():
    root = root_command()
    context = click.Context(root)
    commands = {"": root} | {name: root.get_command(context, name) for name in root.list_commands(context)}
    return {"commands": {name: describe_flags(each) for name, each in commands.items()}, "names": describe_names()}


def write_eeg(path, eeg_uv, channels, rate_hz):
    """A CSV recording from (n_times, n_channels)."""
    table = np.column_stack([1.5e9 + np.arange(len(eeg_uv)) / rate_hz, eeg_uv])
    np.savetxt(path, table, fmt="%.4f", delimiter=",", header=",".join(["timestamps", *channels]), comments="")


def write_songs(folder, n_songs, seconds):
    """Plucked notes at uneven times, higher in each fourth of the songs."""
    Path(folder).mkdir()
    rng, note_s = np.random.default_rng(0), np.arange(1600) / 8000
    for number in range(n_songs):
        sound = np.zeros(seconds * 8000)
        for start in range(0, len(sound) - 3200, 3200):
            pitch_hz, at = 300 * (1 + number % 4 + rng.uniform(0, 0.5)), start + rng.integers(1600)
            sound[at : at + 1600] = 0.3 * np.sin(2 * np.pi * pitch_hz * note_s) * np.exp(-25 * note_s)
        soundfile.write(f"{folder}/song{number}.wav", sound, 8000)


def write_trial_table(participants, n_songs, seconds):
    """trials.csv and its recordings: noise, with more alpha for a better rating."""
    rng, times_s = np.random.default_rng(0), np.arange(seconds * 128)[:, None] / 128
    rows = [["participant", "eeg_file", "stimulus", "onset", "duration", "rating", "quadrant"]]
    for code in participants:
        trials = []
        for number in range(n_songs):
            level = number % 4
            alpha_uv = 3 * level * np.sin(2 * np.pi * 10 * times_s + np.arange(len(CAP)))
            trials.append(rng.normal(0, 10, alpha_uv.shape) + alpha_uv)
            answers = [(1, 2, 4, 5)[level], ("LANV", "HANV", "LAPV", "HAPV")[level]]
            rows.append([code, f"{code}.csv", f"song{number}", number * seconds, seconds, *answers])
        write_eeg(f"{code}.csv", np.vstack(trials), CAP, 128)
    with Path("trials.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


def file_commands():
    write_songs("music", 16, 6)
    write_trial_table(("A", "B", "C"), 16, 6)
    shutil.copytree(RELEASE / "study", "released")
    quick = "--permutations 20"
    return keys_printed_by(
        "info A.csv",
        "info released/sub-P01/ses-01/part-01.xdf",
        "import trials.csv --study study --audio music",
        f"calibrate study --participant A --target rating {quick}",
        f"calibrate study --participant A --target rating --as classes --method bandpower --paper-mode {quick}",
        f"calibrate study --participant A --target quadrant --method rcsp {quick}",
        f"calibrate study --participant A --target onsets {quick}",
        f"evaluate study --target rating --method bandpower --jobs 1 {quick}",
        f"evaluate study --target rating --method bandpower --across participants --jobs 1 {quick}",
        f"align study --participant A --participant B --connectivity plv --jobs 1 {quick}",
        "sonify study --participant A --connectivity plv --jobs 1",
        "export released --bids bids --trials t.csv --features f.csv --predictions p.csv",
        "favourites released --participant P01 --m3u favourites.m3u",
    )


def steady_prediction():
    """What the release's model makes of steady rhythms, which give nearly the same value wherever a window starts."""
    times_s, rng = np.arange(8 * 256)[:, None] / 256, np.random.default_rng(0)
    phases = rng.uniform(0, 2 * np.pi, (60, len(MUSE)))
    eeg_uv = sum(5 / hz**0.5 * np.sin(2 * np.pi * hz * times_s + phases[hz]) for hz in range(2, 48, 2))
    write_eeg("steady.csv", eeg_uv, MUSE, 256)
    return run_command("predict released/sub-P01/models/rating.model --source replay:steady.csv --seconds 6")


def stream_commands():
    write_songs("music", 3, 8)
    shutil.copytree(RELEASE / "study", "released")
    simulated = "--source sim:muse --study released --participant P01 --fast --seed 0"
    keys = keys_printed_by(
        f"record {simulated} --music music",
        f"record {simulated} --protocol check",
        f"shuffle released/sub-P01/models/rating.model {simulated} --music music --listen 5 --rate",
        "relay --source sim:muse --name released-contract --seconds 0.5",
        "doctor --bundle support.zip",
        "demo --headless --study demo",
    )
    predictions = steady_prediction()
    keys["predict"] = sorted({path for printed in predictions for path in key_paths(printed)})
    return {"keys": keys, "steady_prediction": float(np.median([each["value"] for each in predictions]))}


if __name__ == "__main__":
    part, out = sys.argv[1], Path(sys.argv[2]).absolute()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        os.chdir(scratch)
        described = {each.__name__: each for each in (interface, file_commands, stream_commands)}[part]()
        os.chdir(out.parent)
    out.write_text(json.dumps(described, indent=1) + "\n", encoding="utf-8")
