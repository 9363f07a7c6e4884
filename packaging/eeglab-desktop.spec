# PyInstaller's recipe for all three systems. Run it through build.py.
import sys
from fnmatch import fnmatch
from pathlib import Path

from PyInstaller.depend.bindepend import get_imports
from PyInstaller.utils.hooks import collect_data_files, collect_dynamic_libs, collect_submodules, copy_metadata

HERE = Path(SPECPATH)
sys.path.insert(0, str(HERE.parent))
from eeglab_desktop import __version__
from eeglab_desktop.core.packages import NEEDED_FOR

ICON = str(HERE.parent / "resources" / "icon.png")

# Sources, methods and panels are imported by name, as are MNE's and PyAV's parts.
# PyAV's hook brings FFmpeg, and with it GPL code: see docs/installing.md.
hidden = [name for package in ("eeglab_desktop", "keyring.backends", "av") for name in collect_submodules(package)]
hidden += collect_submodules("mne", lambda name: not name.startswith(("mne.gui", "mne.commands", "mne.conftest")))
hidden += list(NEEDED_FOR)  # `require` imports these by name
hidden += ["matplotlib.backends.backend_svg"]  # as `savefig` does this
datas = [(str(HERE.parent / "resources"), "eeglab_desktop/resources")]
datas += [(str(HERE.parent / "docs"), "eeglab_desktop/resources/manual")]
datas += collect_data_files("mne", excludes=["data/helmets"])  # the standard caps are placed by data/fsaverage
datas += collect_data_files("mne", includes=["**/*.pyi"])
for package in ("numpy", "scipy", "scikit-learn", "python-picard", "mne", "keyring"):
    datas += copy_metadata(package)  # reports name their versions
# liblsl and BrainFlow's drivers are opened with ctypes; sounddevice's own hook brings PortAudio.
patterns = [{"win32": "*.dll", "darwin": "*.dylib"}.get(sys.platform, "*.so*")]
binaries = [found for name in ("pylsl", "brainflow") for found in collect_dynamic_libs(name, None, patterns)]

unwanted = ["dask", "dcor", "distributed", "hypothesis", "librosa", "llvmlite", "mne_lsl", "mypy", "numba", "pytest", "tkinter"]
unwanted += ["pandas", "statsmodels"]  # only tests and scripts use them
unwanted += ["jax", "jaxlib"]  # where they are installed, SciPy and others would bring them along
analysis = Analysis([str(HERE / "launch.py")], [str(HERE.parent)], binaries, datas, hidden, excludes=unwanted)

UNUSED = (
    "brainflow/lib/*onnxruntime*",  # BrainFlow's own classifiers
    "brainflow/lib/*MLModule*",
    "brainflow/lib/*32.dll",  # for 32-bit Windows
    "brainflow/lib/*x86.dll",
    "PySide6/*translations/*",  # no translator is loaded
    "PySide6/opengl32sw.dll",  # nothing is drawn with OpenGL
    "matplotlib/mpl-data/sample_data/*",
)


def used(entries):
    """Without what `UNUSED` names, and without the links to it."""
    def is_unused(name, source, kind):
        return any(fnmatch(Path(source if kind == "SYMLINK" else name).as_posix(), pattern) for pattern in UNUSED)

    return [entry for entry in entries if not is_unused(*entry)]


analysis.binaries, analysis.datas = used(analysis.binaries), used(analysis.datas)
if sys.platform == "linux":
    # ALSA must be the system's own, since it loads the system's plug-ins and configuration. PyAV's copy has another
    # name, and stays: FFmpeg does not load without it.
    analysis.binaries = [entry for entry in analysis.binaries if not Path(entry[0]).name.startswith(("libasound.", "libasound_"))]
    # GTK must be the system's own too. Qt uses it for GNOME's dialogs where it is there.
    def needed_by(entries):
        return {Path(name).name for _, source, kind in entries if kind != "SYMLINK" for name, _ in get_imports(source)}

    theme = [entry for entry in analysis.binaries if entry[0].endswith("libqgtk3.so")]
    for_gtk = needed_by(theme)
    for_gtk -= needed_by(entry for entry in analysis.binaries if entry not in theme and entry[0] not in for_gtk)
    analysis.binaries = [entry for entry in analysis.binaries if entry[0] not in for_gtk]

archive = PYZ(analysis.pure)
icon = None if sys.platform == "linux" else ICON
programs = [EXE(archive, analysis.scripts, exclude_binaries=True, name="eeglab-desktop", icon=icon)]
if sys.platform != "linux":  # the same program without a console, for the Start menu and the Dock
    programs.insert(0, EXE(archive, analysis.scripts, exclude_binaries=True, name="eeglab-desktop-window", icon=icon, console=False))
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="eeglab-desktop")

if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="eeglab-desktop.app",
        icon=ICON,
        version=__version__,
        bundle_identifier="eeglab-desktop",
        info_plist={
            "CFBundleExecutable": "eeglab-desktop-window",
            "LSBackgroundOnly": False,
            "NSAppSleepDisabled": True,
            "NSHighResolutionCapable": True,
            "NSBluetoothAlwaysUsageDescription": "To connect to an EEG headset.",
            "NSLocalNetworkUsageDescription": "To receive EEG over LSL or OSC.",
            "NSMicrophoneUsageDescription": "To measure the sound's delay through a cable.",
        },
    )
