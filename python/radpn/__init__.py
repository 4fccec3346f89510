"""Time-dependent radiative transfer, from free streaming to the diffusion limit.

A problem is a dict with the keys of a problem file, the path of such a file, or the name of a built-in problem:

    result = radpn.run("marshak-2b", settings={"time.end": 20})
    result.snapshots[-1]["temperature"]
"""

from . import keys
from ._convergence import Convergence, converge
from ._errors import InputError, RunError, RunWarning
from ._native import __version__
from ._problem import example, examples
from ._result import Picture, Result, Snapshot, load
from ._run import Assessment, check, run
from ._stepper import Stepper

__all__ = [
    "Assessment",
    "Convergence",
    "InputError",
    "Picture",
    "Result",
    "RunError",
    "RunWarning",
    "Snapshot",
    "Stepper",
    "__version__",
    "check",
    "converge",
    "example",
    "examples",
    "keys",
    "load",
    "run",
]
