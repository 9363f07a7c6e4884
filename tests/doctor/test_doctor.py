from eeglab_desktop.core.settings import Settings
from tests.support import run_json
from tests.support.systems import IS_WINDOWS


def test_doctor_measures_the_delay_through_a_loopback_and_stores_it(sound):
    cable = ("--input", "Monitor of Null Output" if IS_WINDOWS else "pulse")
    for _ in range(4):  # on a busy computer the delay really does wander, and the doctor rightly stores none
        checks = {check["name"]: check for check in run_json("doctor", "--latency", *cable)["checks"]}
        if "wanders" not in checks["latency"]["message"]:
            break
    assert all(checks[name]["ok"] for name in ("latency", "audio", "lsl", "display")), checks
    (delay_ms,) = Settings.load().sound_delays_ms.values()
    assert abs(delay_ms) < 5
    assert "is corrected" in checks["audio"]["message"]


def test_doctor_says_how_to_mend_the_sound():
    result = run_json("doctor")
    assert not result["ok"]
    assert "Plug in" in next(check["message"] for check in result["checks"] if check["name"] == "audio")
