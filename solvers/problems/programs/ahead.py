"""The survey that `error` needs, made while a large program is equilibrated for its steps."""

import contextvars
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import scipy.sparse

from ...units.programs import equilibrated
from ...units.scaling import Scaling
from ...units.survey import Units, survey
from ...units.terms import Terms

SMALLEST = 100_000
"""Nonzeros. Below, the survey takes a few hundredths of a second."""
# After so many passes the equilibration may have been cut short, and then depends on the units that it began in.
_SETTLED_WORK = 300


class SurveyAhead:
    """It does not depend on units, so it need not wait for the scaled program. Any number of threads gives the same."""

    def __init__(self, terms: Terms, threads: int) -> None:
        self._units: Callable[[], Units] = lambda: survey(terms, is_sparse=True)
        if threads > 1:
            # The run's clock stands still only while its own thread compiles.
            equilibrated(scipy.sparse.csr_array(np.ones((1, 1))), (np.ones(1),) * 3, canonical=True)
            pool = ThreadPoolExecutor(1)
            self._units = pool.submit(contextvars.copy_context().run, self._units).result  # with NumPy's errstate
            pool.shutdown(wait=False)

    def units(self, scaled: Terms, scaling: Scaling) -> Units | None:
        """Those of the program after this scaling; None if it needs a survey of its own."""
        units = self._units()
        if units.work >= _SETTLED_WORK:
            return None
        return replace(units, scaling=Scaling(*map(np.divide, units.scaling, scaling)), entries=scaled.A.matrix())
