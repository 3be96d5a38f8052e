from functools import partial

import pytest
from labelled import corpus

import slaptorch as st
from slaptorch import ranking


def round_trips(arrays, candidate):
    """A true cost that is far quicker than SBI's, and that QAP knows little of."""
    places = candidate.numpy()
    picks = [sum(product in order for order in arrays.orders) for product in arrays.to_slot]
    return picks @ (arrays.distances[arrays.start, places] + arrays.distances[places, arrays.end])


@pytest.fixture(scope="session")
def labels(tmp_path_factory):
    label = partial(ranking.label, folder=tmp_path_factory.mktemp("labels"), list_size=10)
    return [label([each], evaluator=partial(round_trips, st.to_arrays(each)))[0] for each in corpus(16)]
