from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assistant.speech.acoustic.ctc_alignment import CtcPrefix, forced_alignment


@given(st.integers(0, 10**6), st.lists(st.integers(1, 4), max_size=8), st.integers(1, 12))
def test_a_prefix_built_phone_by_phone_costs_what_the_whole_alignment_does(seed, phones, frames):
    costs = np.random.default_rng(seed).uniform(0, 9, (frames, 5)).astype(np.float32)
    prefix = CtcPrefix.empty(costs)
    for phone in phones:
        assert prefix.then(phone).cost >= prefix.cost - 1e-3
        prefix = prefix.then(phone)
    whole, states = forced_alignment(costs, np.array(phones, np.int32))
    if all(one != other for one, other in pairwise(phones)):
        assert prefix.final_cost == pytest.approx(whole, abs=1e-3)
    assert not np.isfinite(whole) or (np.diff(states) >= 0).all()
