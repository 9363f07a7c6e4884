"""EDF, BDF, BrainVision, EEGLAB and FIF files from independent writers: edfio, pybv, SciPy and MNE."""

import edfio
import mne
import numpy as np
import pybv
import scipy.io

from eeglab_desktop.core.stream import gap_rows

NAMES = ["F3", "F4", "O1", "O2"]
RATE = 128
EEG = np.random.default_rng(0).normal(0, 20, (10 * RATE, 4))
MICROVOLTS = {"uV": 1.0, "mV": 1e3, "V": 1e6, "nV": 1e-3}


def eeg_of(recording):
    return recording.samples[:, list(recording.info.eeg_columns.values())]


def markers_of(recording):
    return [(round(marker.time, 3), marker.text) for marker in recording.markers]


def broken_rows(recording):
    return sorted([*gap_rows(recording.times, recording.info.rate_hz).tolist(), *recording.breaks])


def patch(path, old, new):
    content = path.read_bytes()
    assert old in content
    path.write_bytes(content.replace(old, new))
    return path


def edf_signal(label, values, unit="uV", rate=RATE, **more):
    return edfio.EdfSignal(np.asarray(values, float), rate, label=label, physical_dimension=unit, **more)


def write_edf(path, eeg=EEG, rate=RATE, units=("uV",) * 4, markers=None, more=(), names=NAMES):
    """A file with `markers`, even an empty list of them, is EDF+."""
    is_bdf = path.suffix == ".bdf"
    signals = []
    for name, values, unit in zip(names, eeg.T, units, strict=True):
        size = MICROVOLTS.get(unit, 1)
        signals.append(
            (edfio.BdfSignal if is_bdf else edfio.EdfSignal)(
                values / size, rate, label=name, physical_dimension=unit, physical_range=(-200 / size, 200 / size)
            )
        )
    notes = None if markers is None else [edfio.EdfAnnotation(onset, None, text) for onset, text in markers]
    (edfio.Bdf if is_bdf else edfio.Edf)([*signals, *more], annotations=notes).write(path)
    return path


def write_brainvision(path, eeg=EEG, rate=RATE, units=("uV",) * 4, markers=(), **more):
    events = [{"onset": round(onset * rate), "type": "Comment", "description": text} for onset, text in markers]
    pybv.write_brainvision(
        data=eeg.T * 1e-6,
        sfreq=rate,
        ch_names=NAMES,
        fname_base=path.stem,
        folder_out=path.parent,
        unit=[unit.replace("u", "\N{MICRO SIGN}") for unit in units],
        events=events or None,
        **more,
    )
    return path


def write_eeglab(path, eeg=EEG, rate=RATE, units=None, markers=(), beside=False, nested=True, **more):
    fields = {"data": eeg.T, "srate": float(rate), "nbchan": eeg.shape[1], "pnts": len(eeg), "trials": 1}
    fields["chanlocs"] = np.array([(name, "") for name in NAMES], [("labels", object), ("type", object)])
    events = [(text, onset * rate + 1) for onset, text in markers]
    fields["event"] = np.array(events, [("type", object), ("latency", object)]) if events else []
    if beside:
        eeg.astype("<f4").tofile(path.with_suffix(".fdt"))
        fields["data"] = path.with_suffix(".fdt").name
    scipy.io.savemat(path, {"EEG": fields | more} if nested else fields | more, appendmat=False)
    return path


def as_raw(eeg=EEG, rate=RATE):
    return mne.io.RawArray(eeg.T * 1e-6, mne.create_info(NAMES, rate, "eeg"), first_samp=1000, verbose="error")


def write_fif(path, eeg=EEG, rate=RATE, units=None, markers=()):
    raw = as_raw(eeg, rate)
    raw.set_annotations(mne.Annotations([onset for onset, _ in markers], 0, [text for _, text in markers]))
    raw.save(path, verbose="error")
    return path
