"""The Python side of the R package. `respond` is all that R calls.

No Python object outlives a request: R keeps the model's matrices and its estimate as plain data,
and sends them each time. So a fit that was read from a file takes the same path as a new one.
"""

import warnings
from contextlib import nullcontext
from typing import Any

from ellipmix._errors import EllipmixError, EllipmixWarning
from ellipmix._for_r import estimates
from ellipmix._for_r.design import GridNeeded
from ellipmix._for_r.requests import REQUESTS
from ellipmix._for_r.wire import Record, to_r
from ellipmix._for_r.workers import own_libraries

#: Raised whenever a request or a reply changes its form. r_compat/R/python.R holds the same number.
PROTOCOL = 3


def respond(request: str, fits: list[Record], arguments: Record) -> Record:
    """The `value`, `error` or `interrupted`, with the `warnings`, which R signals as conditions.

    `moved` has, for each fit, its new estimate if the request found a higher one.
    """
    reply: dict[str, Any] = {}
    workers = own_libraries() if dict(arguments).get("n_jobs", 1) != 1 else nullcontext()
    with workers, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EllipmixWarning)
        try:
            restored = [estimates.restore(fit["model"], fit["estimate"]) for fit in fits]
            reply["value"] = REQUESTS[request](*restored, **dict(arguments))
            reply["moved"] = [
                estimates.if_moved(now, before["estimate"])
                for now, before in zip(restored, fits, strict=True)
            ]
        except GridNeeded as needed:
            reply["value"] = {"needed": needed.record}
        except EllipmixError as error:
            reply["error"] = str(error)
        except KeyboardInterrupt:
            reply["interrupted"] = True
    reply["warnings"] = list(dict.fromkeys(str(warning.message) for warning in caught))
    return to_r(reply)
