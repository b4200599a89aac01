"""The options of a run on shots."""

import attrs

from siqe.settings import option, switch, whole


@attrs.frozen(kw_only=True)
class SamplingOptions:
    """What a run on a sampling backend may spend, and how it treats noise."""

    shots: int | None = option(
        None, whole(1), "A cap on the whole run, mitigation included. Takes 1e6.", metavar="N"
    )
    mitigation: str = option(
        "none", str, "none, or some of readout,zne,cdr,ddd,twirl,symmetry.", metavar="LIST"
    )
    yes: bool = option(False, switch, "Submit to a paid backend without asking.")
