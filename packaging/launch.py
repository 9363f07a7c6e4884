"""The frozen app's first line. A worker process starts here too, and `main` sends it on its way."""

from eeglab_desktop.cli.main import main

main()
