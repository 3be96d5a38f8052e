import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest
import torch

import slaptorch as st
from slaptorch.ranking.evaluator import cost_by


@pytest.mark.parametrize(
    "answer",
    [3, 3.0, np.float32(3), np.array([3]), Decimal(3), torch.tensor(3.0, requires_grad=True)],
    ids=lambda answer: type(answer).__name__,
)
def test_any_kind_of_number_is_a_cost(answer):
    cost = cost_by(lambda candidate: answer, np.array([1, 2]))
    assert (cost, type(cost)) == (3, float)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (None, "not NoneType"),
        ("3", "not str"),
        (True, "not bool"),
        (3j, "not complex"),
        (torch.ones(2), r"shape \[2\]"),
        (np.nan, r"nan for the candidate \[1, 2\]"),
        (np.inf, "must be finite"),
    ],
)
def test_any_other_answer_is_refused(answer, cause):
    with pytest.raises(st.InputError, match=f"the evaluator .*{cause}"):
        cost_by(lambda candidate: answer, np.array([1, 2]))


def test_an_evaluator_gets_a_tensor_of_its_own():
    candidate = np.array([1, 2])
    assert (cost_by(lambda given: given.add_(1).sum(), candidate), candidate.tolist()) == (5, [1, 2])


def test_the_protocol_loads_without_torch():
    program = "import sys; from slaptorch.ranking import Evaluator; assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)
