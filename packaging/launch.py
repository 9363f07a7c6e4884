"""The frozen app's first line. A worker process starts here too, and `main` sends it on its way."""

import sys

from eeglab_desktop.cli.main import main

if sys.argv[1:] == ["--try-window"]:  # for trial.py
    from window_trial import try_window

    try_window()
else:
    main()
