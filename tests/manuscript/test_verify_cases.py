"""Each habit of real manuscripts, and each rule of meaning, gets its verdicts."""

import pytest
from manuscript_cases import cases

from epialg.manuscript.verify import FAULT


@pytest.mark.parametrize("case", list(cases()), ids=lambda case: case.name)
def test_verdicts(case, tmp_path):
    entries = case.run(tmp_path).equations
    assert [entry.verdict for entry in entries] == case.verdicts, [e.reason for e in entries]
    for entry in entries:
        assert entry.reason and FAULT not in entry.reason
        assert (entry.counterexample is not None) == (entry.verdict == "wrong")
