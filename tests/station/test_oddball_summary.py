from eeglab_desktop.experiment.planning import make_plan
from eeglab_desktop.experiment.protocol_files import find_protocol
from eeglab_desktop.station.session_review import session_quality
from eeglab_desktop.station.session_summary import summarise
from tests.support.loose import Cap


def test_an_oddball_names_its_break_its_tones_and_an_electrode_that_came_loose(tmp_path):
    protocol = find_protocol("oddball")
    sequence = protocol.sequences[0].model_copy(update={"count": 7, "lead_in": 2})
    plan = make_plan(protocol.model_copy(update={"sequences": [sequence]}), None, 0, "P01").plan
    assert [plan.name_of(index) for index in (0, 2, 4)] == ["consent", "instructions", "break"]
    cap = Cap(tmp_path)
    station = cap.station
    station.repeats = "never"
    session = station.start_session(plan).session
    cap.flat = [0]
    for _ in range(400):
        if station.is_recording:
            station.session.run.answer_as_simulator()
            cap.wait(0.25)
    station.close()
    assert "Sounds in them: 12 standard, 2 deviant." in summarise(station.last_recorded, plan).recorded
    assert session_quality(session).startswith("contact 3 of 4 good")
