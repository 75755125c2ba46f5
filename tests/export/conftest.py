import functools

import pytest

from epialg.analysis.core import Analysis
from epialg.model.reader import read_system


@pytest.fixture(scope="session")
def analysed():
    """The analysis of a model file, made once."""
    return functools.cache(lambda path: Analysis(read_system(path)))
