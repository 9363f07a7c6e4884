"""Which way of following another program's music this system offers."""

import sys
from typing import Literal

ExternalPlayerKind = Literal["mpris", "spotify"]

# MPRIS is the Linux desktop's interface to every music player. Elsewhere there is only Spotify's Web API.
HAS_MPRIS = sys.platform == "linux"
DEFAULT_EXTERNAL_PLAYER: ExternalPlayerKind = "mpris" if HAS_MPRIS else "spotify"
