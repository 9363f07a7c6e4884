import av
import numpy as np
import pytest
import soundfile
from PIL import Image

from eeglab_desktop.audio.library import decode, scan_folder
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.picture_files import check_video, read_picture, video_frames
from tests.support.videos import RATE_HZ, number_of, numbered_frame, write_video


def frames(path, start_s=0.0, duration_s=10.0, box=(96, 96)):
    return list(video_frames(path, start_s, duration_s, lambda: box))


@pytest.mark.parametrize(
    ("suffix", "picture_from_s", "sound_from_s"),
    [(".mp4", 0, 0), (".mov", 0.3, 0), (".mkv", 0, 0.4), (".webm", 0.3, 0)],
)
def test_a_frame_is_due_when_its_click_sounds(tmp_path, suffix, picture_from_s, sound_from_s):
    times_s = picture_from_s + np.cumsum([0, *np.random.default_rng(0).choice([0.04, 0.08, 0.12], 49)])
    path = write_video(tmp_path / f"é{suffix}", times_s, 4, sound_from_s=sound_from_s, click_s=times_s[42])
    (song,) = scan_folder(tmp_path).songs
    clip = decode(song, RATE_HZ, 0)
    for start_s in (0, 2.71):
        click_s = np.argmax(np.abs(clip.samples[:, 0]) > 0.3) / RATE_HZ - start_s
        due_s = {number_of(pixels): at_s for at_s, pixels in frames(path, start_s)}
        true_s = times_s - times_s[42] + click_s
        first = max(0, np.searchsorted(true_s, 0.001) - 1)
        assert list(due_s) == list(range(first, 50))
        assert list(due_s.values()) == pytest.approx(np.maximum(0, true_s[first:]), abs=0.002)


def test_an_excerpt_has_no_frame_from_beyond_its_end(tmp_path):
    path = write_video(tmp_path / "a.mp4", np.arange(25) / 25, 1)
    assert [number_of(pixels) for _, pixels in frames(path, 0.2, 0.2)] == [5, 6, 7, 8, 9]


@pytest.mark.parametrize(("degrees", "is_mirrored"), [(90, False), (180, False), (-90, False), (0, True), (90, True)])
def test_a_phones_video_is_turned_upright(tmp_path, degrees, is_mirrored):
    def turn(stream):
        stream.set_display_rotation(degrees, hflip=is_mirrored)

    path = write_video(tmp_path / "a.mp4", [0, 0.04], 1, prepare=turn)
    expected = np.rot90(numbered_frame(1, 96, 64), degrees // 90)[:, :: -1 if is_mirrored else 1]
    assert np.abs(frames(path)[1][1][:, :, 1].astype(int) - expected).mean() < 3


def test_a_damaged_frame_is_passed_over_and_then_named(tmp_path):
    path = write_video(tmp_path / "a.mp4", np.arange(30) / 25, 2)
    with av.open(str(path)) as container:
        position, size = [(packet.pos, packet.size) for packet in container.demux(video=0)][13]
    with path.open("r+b") as file:
        file.seek(position)
        file.write(b"\xff" * size)
    seen = []
    with pytest.raises(UserError, match="of its frames are damaged"):
        seen.extend(number_of(pixels) for _, pixels in video_frames(path, 0, 2, lambda: (96, 64)))
    assert seen[-1] == 29


def test_wide_pixels_are_drawn_wide(tmp_path):
    def widen(stream):
        stream.codec_context.sample_aspect_ratio = 2

    assert frames(write_video(tmp_path / "a.mp4", [0], 1, prepare=widen), box=(300, 300))[0][1].shape == (100, 300, 4)


def test_what_is_odd_about_a_video_is_named(tmp_path):
    assert check_video(write_video(tmp_path / "a.mp4", np.arange(50) / 25, 2), 0.5, 1.5) == []
    assert check_video(write_video(tmp_path / "b.mkv", 1 + np.arange(25) / 25, 3, hole_s=0.3), 0, 3) == [
        "The picture of b.mkv begins 1.0 s after its sound.",
        "The picture of b.mkv stands still for the last 1.0 s.",
        "The sound of b.mkv has gaps, and will be up to 0.30 s off its picture.",
    ]
    soundfile.write(tmp_path / "c.wav", np.zeros(800), 8000)
    with pytest.raises(UserError, match=r"c\.wav cannot be shown: it holds no moving picture"):
        check_video(tmp_path / "c.wav", 0, 0.1)


def test_a_picture_keeps_its_colours_and_is_turned_as_its_camera_noted(tmp_path):
    picture, exif = Image.new("RGB", (40, 20), "red"), Image.Exif()
    picture.paste("blue", (20, 0, 40, 20))
    exif[0x0112] = 6  # its left side is the top
    picture.save(tmp_path / "a.png", exif=exif)
    pixels = read_picture(tmp_path / "a.png", (80, 80))
    assert (pixels.shape, list(pixels[0, 0]), list(pixels[-1, 0])) == ((80, 40, 4), [0, 0, 255, 255], [255, 0, 0, 255])
    Image.fromarray(np.full((2, 2), 0x4000, np.uint16)).save(tmp_path / "deep.png")
    assert list(read_picture(tmp_path / "deep.png", (2, 2))[0, 0]) == [64, 64, 64, 255]
    (tmp_path / "cut.png").write_bytes((tmp_path / "a.png").read_bytes()[:-40])
    for name, reason in (("cut.png", "damaged"), ("none.png", "missing")):
        with pytest.raises(UserError, match=f"{name} cannot be shown: it is {reason}"):
            read_picture(tmp_path / name, (8, 8))
