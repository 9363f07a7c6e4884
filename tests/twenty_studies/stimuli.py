"""Stand-in stimuli: a music folder for each design, named like its protocol."""

import zlib

import av
import numpy as np
import soundfile

from tests.support.studies import write_table
from tests.support.videos import write_video

RATE_HZ = 48000
BPM = {"slow": 100, "fast": 150}
NOTES = {"minuet": {0.1: 1.5, 0.35: 7.25, 0.8: 0.5}, "gigue": {0.0: 3.0, 0.625: 2.125}}  # onset: surprise
CLICKS_S = np.cumsum(np.random.default_rng(0).integers(100, 2000, 30)) / RATE_HZ
SOLO_S = {"flute": 0.5, "cello": 0.75}
DEVIANTS = {"mistuning": 0.1, "timbre": 0.2, "timing": 0.3, "melody": 0.15, "rhythm": 0.25, "transposition": 0.0}


def sounds(folder, names, seconds=1.0):
    """Noise that is each file's own."""
    for name in names:
        (path := folder / f"{name}.wav").parent.mkdir(parents=True, exist_ok=True)
        rng = np.random.default_rng(zlib.crc32(f"{folder.name}/{name}".encode()))
        soundfile.write(path, rng.uniform(-0.1, 0.1, round(seconds * RATE_HZ)), RATE_HZ)


def pictures(folder, names):
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        encoder = av.CodecContext.create("png", "w")
        encoder.width, encoder.height, encoder.pix_fmt = 8, 8, "rgb24"
        frame = av.VideoFrame.from_ndarray(np.full((8, 8, 3), 200, np.uint8), format="rgb24")
        (folder / f"{name}.png").write_bytes(b"".join(map(bytes, [*encoder.encode(frame), *encoder.encode(None)])))


def table(path, *lines):
    write_table(path, [line.split(",") for line in lines])


def write_stimuli(root):
    sounds(root / "film_emotion/clips", "abcd", 2)

    sounds(folder := root / "changing_mood/clips", ["brighter", "darker"], 4)
    table(folder / "brighter.events.csv", "onset,name,towards", "2,change,happy")
    table(folder / "darker.events.csv", "onset,name,towards", "2,change,sad")

    pictures(folder := root / "music_videos", ["low", "high"])
    (folder / "videos").mkdir()
    for name, click_s in (("a", 0.5), ("b", 0.7)):
        write_video(folder / f"videos/{name}.mp4", np.arange(50) / 25, 2.0, click_s=click_s)

    sounds(root / "liking_levels", [f"{level}/{level}{n}" for level in ("low", "fair", "high") for n in range(3)], 1.5)

    sounds(folder := root / "dissonance", ["dance", "dance shifted"], 2)
    rows = "dance.wav,,joyful", "dance shifted.wav,,dissonant", ",quiet,silence"
    table(folder / "list.csv", "file,sequence,version", *rows)

    sounds(folder := root / "chills", ["favourite"], 21)
    table(folder / "list.csv", "file,start_s,end", "favourite.wav,0:01,0:21")

    sounds(folder := root / "eyes_closed", "abc")
    sounds(folder, ["beep"], 0.1)
    sounds(folder, ["two beeps"], 0.3)

    sounds(folder := root / "tempo_songs", BPM, 3)
    table(folder / "list.csv", "file,bpm", *(f"{name}.wav,{bpm}" for name, bpm in BPM.items()))
    for name, bpm in BPM.items():
        np.savetxt(folder / f"{name}.onsets.txt", np.arange(0, 2.9, 60 / bpm))

    sounds(root / "repeated_listening", ["familiar/a", "familiar/b", "unfamiliar/c", "unfamiliar/d"])

    sounds(folder := root / "note_surprise/melodies", NOTES)
    for name, notes in NOTES.items():
        table(folder / f"{name}.events.csv", "onset,name,surprise", *(f"{at},note,{s}" for at, s in notes.items()))

    sounds(folder := root / "brainstem", ["clicks/train", "music/a", "music/b", "speech/c", "speech/d"])
    np.savetxt(folder / "clicks/train.onsets.txt", CLICKS_S)

    sounds(folder := root / "attended_instrument", ["duet"])
    for name, seconds in SOLO_S.items():
        sounds(folder / "solos", [name], seconds)
        table(folder / f"solos/{name}.events.csv", "onset,name", "0.125,entry")
    table(folder / "list.csv", "file,attend", *(f"duet.wav,{name}" for name in SOLO_S))

    sounds(folder := root / "imagined_fragments", ["slow"], 1.2)
    sounds(folder, ["fast"], 0.8)
    table(folder / "list.csv", "file,bpm", *(f"{name}.wav,{bpm}" for name, bpm in BPM.items()))

    sounds(folder := root / "irregular_chords/chords", ["regular", "irregular", "target"], 1.5)
    for name, row in {
        "regular": "1,tonic,piano",
        "irregular": "1,double dominant,piano",
        "target": "0.5,subdominant,other",
    }.items():
        table(folder / f"{name}.events.csv", "onset,name,timbre", row)

    sounds(folder := root / "melodic_mismatch", ["standard", *DEVIANTS], 0.5)
    for name, onset in DEVIANTS.items():
        table(folder / f"{name}.events.csv", "onset,name,change", f"{onset},deviant note,{name}")

    sounds(folder := root / "familiar_snippets", ["known", "unknown"], 3)
    rows = [f"{song}.wav,{start},{song}" for song in ("known", "unknown") for start in (0, 1000, 2000)]
    table(folder / "list.csv", "file,start (ms),song", *rows)

    pictures(root / "seen_and_heard_rhythms", ["flash"])

    for design, count in (("steered_music_calibration", 10), ("steered_music", 1)):
        sounds(root / design, [f"{mood}/{mood}{n}" for mood in ("happy", "sad") for n in range(count)], 4.5)
    table(root / "steered_music/list.csv", "file,goal", "happy/happy0.wav,happy", "happy/happy0.wav,sad")
