from click.testing import CliRunner

from eeglab_desktop.cli.main import commands
from eeglab_desktop.core.settings import Settings
from tests.support import run_json
from tests.support.systems import IS_WINDOWS, IS_WINE


def test_doctor_measures_the_delay_through_a_loopback_and_stores_it(sound):
    cable = ("--input", "Monitor of Null Output" if IS_WINDOWS else "pulse")
    for _ in range(4):  # on a busy computer the delay really does wander, and the doctor rightly stores none
        checks = {check["name"]: check for check in run_json("doctor", "--latency", *cable)["checks"]}
        if "wanders" not in checks["latency"]["message"]:
            break
    assert all(checks[name]["ok"] for name in ("latency", "audio", "lsl", "display")), checks
    (delay_ms,) = Settings.load().sound_delays_ms.values()
    assert abs(delay_ms) < (25 if IS_WINE else 5)  # Wine lies between the streams and the sink, with a delay of its own
    assert "is corrected" in checks["audio"]["message"]


def test_doctor_says_how_to_mend_the_sound():
    result = run_json("doctor")
    assert not result["ok"]
    assert "Plug in" in next(check["message"] for check in result["checks"] if check["name"] == "audio")


def test_a_bundle_that_cannot_be_written_does_not_hide_the_checks(tmp_path, monkeypatch):
    monkeypatch.setattr("eeglab_desktop.doctor.checks.usual_checks", lambda *_: {"disk": lambda: "Room enough."})
    (tmp_path / "file").touch()
    done = CliRunner().invoke(commands, ["doctor", "--bundle", str(tmp_path / "file" / "support.zip")])
    assert done.exit_code and "disk: Room enough." in done.stderr
