"""One participant's piece of work, which fails without stopping anybody else's."""

import json
import logging
from collections.abc import Callable
from typing import Any

from eeglab_desktop.core.errors import UserError, explain

Result = dict[str, Any]
"""What JSON can hold. A failure is a result with only an `error`, a sentence for the user."""

Work = Callable[[str], Result]
"""Called with a participant's code, perhaps in another process or on another computer."""

WORKER_DIED = "The worker died, perhaps for lack of memory. Run it again with fewer workers."


def attempt(work: Work, participant: str) -> tuple[str, Result]:
    """The participant's code with their result or their error. Results arrive in any order, so the code goes along."""
    try:
        return participant, json.loads(json.dumps(work(participant)))  # as it would come back from the cache
    except (UserError, OSError) as error:
        return participant, {"error": explain(error)}
    except Exception as error:
        logging.getLogger(__name__).exception("A participant's analysis failed")
        return participant, {"error": f"The analysis failed unexpectedly ({error!r})."}
