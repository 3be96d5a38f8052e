"""A user's own network, loss, true cost and Trainer."""

import copy
from functools import partial

import lightning
import numpy as np
import pytest
import torch
from labelled import FEATURES, corpus, validation_ndcg
from torch import nn
from torch.utils.data import DataLoader

import slaptorch as st
from slaptorch import ranking
from slaptorch.ranking.digests import digest_of


def network():
    """With state beside its weights, chance in training, a lazy layer, and a last axis of 1."""
    torch.manual_seed(0)
    return nn.Sequential(nn.BatchNorm1d(FEATURES), nn.LazyLinear(8), nn.Dropout(0.1), nn.Linear(8, 1))


def squared_error(scores, relevance, *, mask):
    return ((scores - scores.mean(dim=-1, keepdim=True) - (relevance - 5.5)).square() * mask).mean()


@pytest.fixture(scope="module")
def trained(labels, tmp_path_factory):
    recipe = ranking.Recipe(epochs=8, batch_size=8, learning_rate=0.03, loss=squared_error)
    model = network()
    return model, ranking.train(labels, tmp_path_factory.mktemp("own") / "model", model=model, recipe=recipe)


def test_an_own_model_learns_by_an_own_loss_and_ends_with_its_best_weights(labels, trained):
    model, done = trained
    assert done.best_ndcg > done.initial_ndcg + 0.02
    assert validation_ndcg(ranking.RankingModule(model), labels) == pytest.approx(done.best_ndcg)


def test_a_scorer_loads_the_weights_and_ranks_as_training_did(labels, trained):
    (instance,), stored, fresh = corpus(1), ranking.read_labels(labels[0]), network().double()
    scorer = st.LearnedScorer(instance, checkpoint=trained[1].checkpoint, model=fresh)
    assert fresh[1].weight.float().equal(trained[0][1].weight)
    candidates = stored.candidates[2]
    torch.testing.assert_close(scorer.features(candidates), stored.features[2])
    expected = ranking.RankingModule(trained[0]).eval()(stored.features[2])
    assert scorer(candidates).argsort().equal(expected.argsort(descending=True))
    assert st.solve(instance, method="qap-sbi", scorer=scorer, iterations=2).evaluations
    assert scorer.to("meta")(candidates.to("meta")).shape == (10,)


def test_weights_for_another_network_are_refused_and_change_nothing(instance, trained):
    with pytest.raises(st.InputError, match=r"model: holds the weights of a Sequential .*model=network"):
        st.LearnedScorer(instance, checkpoint=trained[1].checkpoint)
    other = nn.Sequential(nn.BatchNorm1d(FEATURES), nn.Linear(FEATURES, 9), nn.Identity(), nn.Linear(9, 1))
    with pytest.raises(st.InputError, match=r"names and shapes of `model`; see '1\.weight'"):
        st.LearnedScorer(instance, checkpoint=trained[1].checkpoint, model=other)
    assert not other[0].running_mean.any()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": nn.Linear}, "model must be an instance of torch.nn.Module, not the class Linear"),
        ({"model": nn.Linear(FEATURES, 2)}, "model must return one number for each row"),
        ({"model": nn.Linear(FEATURES, 1).requires_grad_(False)}, "model has no parameters"),
        ({"recipe": ranking.Recipe(loss=lambda scores, relevance, mask: 1.0)}, "loss must return a tensor"),
        ({"recipe": ranking.Recipe(loss=ranking.ndcg)}, "loss must return a tensor with a gradient"),
    ],
)
def test_a_part_that_cannot_train_is_named(labels, tmp_path, options, cause):
    with pytest.raises(st.InputError, match=cause):
        ranking.train(labels, tmp_path / "model", **options)


def test_what_an_own_part_raises_comes_with_its_traceback(labels, tmp_path):
    def broken(*arguments, **options):
        raise ValueError("mine")

    for call in (
        lambda: ranking.train(labels, tmp_path / "model", recipe=ranking.Recipe(loss=broken)),
        lambda: ranking.label(corpus(1), tmp_path, evaluator=broken),
    ):
        with pytest.raises(ValueError, match=r"^mine$") as raised:
            call()
        assert (raised.type, raised.traceback[-1].name) == (ValueError, "broken")


def test_a_run_resumes_for_the_same_parts_only(labels, tmp_path):
    def states_after(activation, temperature):
        torch.manual_seed(0)
        model = nn.Sequential(nn.Linear(FEATURES, 1), activation)
        recipe = ranking.Recipe(epochs=1, loss=partial(ranking.approx_ndcg_loss, temperature=temperature))
        ranking.train(labels, tmp_path / "model", model=model, recipe=recipe)
        return len(list(tmp_path.glob("*/*.ckpt")))

    runs = [(nn.Tanh(), 1), (nn.Tanh(), 1), (nn.Tanh(), 2), (nn.ReLU(), 2)]
    assert [states_after(*run) for run in runs] == [1, 1, 2, 3]


def test_an_own_trainer_makes_a_checkpoint(labels, tmp_path):
    learning, validation = ranking.RankingDataset(labels).split()
    module = ranking.RankingModule(nn.Linear(FEATURES, 1), recipe=ranking.Recipe(loss="listmle"))
    before = copy.deepcopy(module.network.weight)
    trainer = lightning.Trainer(accelerator="cpu", max_epochs=2, logger=False, enable_checkpointing=False)
    trainer.fit(module, DataLoader(learning, 8, shuffle=True), DataLoader(validation, 4))
    module.save(tmp_path / "model")
    loaded = ranking.RankingModule(nn.Linear(FEATURES, 1), start=tmp_path / "model")
    assert validation_ndcg(loaded, labels) == pytest.approx(trainer.callback_metrics["val_ndcg"].item())
    assert not loaded.network.weight.equal(before)


def test_lists_of_different_lengths_are_padded(labels, tmp_path):
    (short,) = ranking.label(corpus(1), tmp_path, list_size=4, evaluator=torch.sum)
    lists = ranking.RankingDataset([ranking.read_labels(labels[0]), short])
    features, relevance, mask = next(iter(DataLoader(lists, 6)))
    assert (features.shape, mask.sum(dim=1).tolist()) == ((6, 10, FEATURES), [10, 10, 10, 4, 4, 4])
    assert relevance.sum(dim=1).tolist() == [55, 55, 55, 10, 10, 10]
    with pytest.warns(st.InputWarning, match="another true cost"):
        ranking.RankingDataset([labels[0], short])
    (tmp_path / "empty").mkdir()
    with pytest.raises(st.InputError, match="empty: holds no labels"):
        ranking.RankingDataset(tmp_path / "empty")


class Simulator:
    def __init__(self, weights):
        self.weights, self.calls = np.array(weights), 0

    def __call__(self, candidate):
        self.calls += 1
        return candidate.numpy() @ self.weights


def test_labels_are_an_evaluators_costs_and_resume_for_it_alone(tmp_path):
    one, other = Simulator([1, 2, 3, 4, 5]), Simulator([5, 4, 3, 2, 1])
    for simulator in (one, one, other):
        labels = ranking.read_labels(ranking.label(corpus(1), tmp_path, list_size=3, evaluator=simulator)[0])
        assert labels.costs.tolist() == (labels.candidates.numpy() @ simulator.weights).tolist()
    assert (one.calls, other.calls, labels.evaluator.split("-")[0]) == (9, 9, "Simulator")


def test_a_digest_tells_functions_apart_by_code_and_settings():
    def scaled(factor):
        return lambda candidate: factor * candidate.sum()

    def functions():
        methods = [Simulator([1]).__call__, Simulator([2]).__call__]
        return [scaled(1), scaled(2), lambda each: each + 1, lambda each: each + 2, torch.sum, max, *methods]

    digests = list(map(digest_of, functions()))
    assert (len(set(digests)), list(map(digest_of, functions()))) == (8, digests)
