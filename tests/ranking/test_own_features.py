"""A user's own features, and a network that sees the candidate itself."""

import lightning
import pytest
import torch
from labelled import corpus
from torch import nn
from torch.utils.data import DataLoader

import slaptorch as st
from slaptorch import ranking

INSTANCES = corpus(16)  # those of the fixture `labels`


class Trips(nn.Module):
    """For each product to slot, the round trip to its location [n, M], and its picks [M]."""

    def __init__(self, instance):
        super().__init__()
        arrays = st.to_arrays(instance)
        trips = arrays.distances[arrays.start] + arrays.distances[:, arrays.end]
        picks = [sum(product in order for order in arrays.orders) for product in arrays.to_slot]
        self.register_buffer("trips", torch.tensor(trips / trips.mean()))
        self.register_buffer("picks", torch.tensor(picks))

    def forward(self, candidates):
        return {"trips": self.trips[candidates], "picks": self.picks}


class SetNetwork(nn.Module):
    def __init__(self):
        super().__init__()
        torch.manual_seed(0)
        self.each = nn.Sequential(nn.Linear(2, 8), nn.SiLU(), nn.Linear(8, 1))

    def forward(self, trips, picks):
        return self.each(torch.stack([trips, picks.expand_as(trips)], dim=-1)).sum(dim=1)


@pytest.fixture(scope="module")
def trained(labels, tmp_path_factory):
    recipe = ranking.Recipe(epochs=5, batch_size=6, learning_rate=0.03, loss="listmle")
    out = tmp_path_factory.mktemp("own") / "model"
    return ranking.train(
        labels, out, model=SetNetwork(), features=Trips, instances=INSTANCES[::-1], recipe=recipe
    )


def test_a_set_network_learns_the_cost_and_a_search_uses_it(trained):
    assert trained.best_ndcg > max(0.97, trained.initial_ndcg + 0.02)
    larger = st.generate_instance(orders=20, products=30, to_slot=9, locations=60, seed=99)
    scorer = st.NetworkScorer(larger, model=SetNetwork(), features=Trips, checkpoint=trained.checkpoint)
    candidates = st.generate_candidates(larger, 100, policy="random")
    truth = Trips(larger)(candidates)
    with torch.no_grad():
        assert ranking.spearman(scorer(candidates), (truth["trips"] * truth["picks"]).sum(dim=1)) > 0.8
    result = st.solve(larger, method="qap-sbi", scorer=scorer, iterations=2)
    assert max(each.score for each in result.evaluations) < scorer(candidates).median()
    assert scorer.to("meta")(candidates.to("meta")).shape == (100,)


def test_an_own_trainer_mixes_instances_and_lists_of_any_size(labels, tmp_path):
    small = st.generate_instance(orders=6, products=12, to_slot=3, locations=20, seed=0)
    files = [*labels[:2], *ranking.label([small], tmp_path, list_size=4, evaluator=torch.sum)]
    lists = ranking.RankingDataset(files, features=Trips, instances=[small, *INSTANCES])
    module = ranking.RankingModule(SetNetwork(), scorer=lists.scorer)
    trainer = lightning.Trainer(accelerator="cpu", max_epochs=1, logger=False, enable_checkpointing=False)
    trainer.fit(module, DataLoader(lists, 4), DataLoader(lists, 4))
    module.save(tmp_path / "model")
    scorer = st.NetworkScorer(small, model=SetNetwork(), features=Trips, checkpoint=tmp_path / "model")
    scores = scorer(ranking.read_labels(files[-1]).candidates[2])
    torch.testing.assert_close(module(lists.features)[-1, :4], -scores)
    assert not module.network.each[0].weight.equal(SetNetwork().each[0].weight)


def test_a_run_resumes_for_the_same_features_only(labels, tmp_path):
    def states_after(scale):
        torch.manual_seed(0)
        parts = {"model": nn.Linear(5, 1), "features": lambda instance: lambda rows: rows.numpy() / scale}
        recipe = ranking.Recipe(epochs=1)
        ranking.train(labels[:2], tmp_path / "model", instances=INSTANCES, recipe=recipe, **parts)
        return len(list(tmp_path.glob("*/*.ckpt")))

    assert [states_after(scale) for scale in (1, 1, 2)] == [1, 1, 2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"instances": None}, "features and instances go together"),
        ({"instances": INSTANCES[1:]}, "instances: none is the one that was labelled as"),
        ({"model": None}, "need your own network"),
        ({"features": "trips"}, "features must take an instance and give a function.* not str"),
        ({"features": lambda instance: lambda rows: None}, "features must give a tensor.* not NoneType"),
        ({"features": lambda instance: torch.Tensor.float, "model": nn.Linear(5, 2)}, "for each candidate"),
    ],
)
def test_a_part_that_does_not_fit_is_named(labels, tmp_path, options, cause):
    parts = {"model": SetNetwork(), "features": Trips, "instances": INSTANCES}
    with pytest.raises(st.InputError, match=cause):
        ranking.train(labels[:2], tmp_path / "model", **parts | options)


def test_its_checkpoint_is_for_no_other_scorer(trained):
    for model in (None, SetNetwork()):
        with pytest.raises(st.InputError, match=r"features of your own.*NetworkScorer"):
            st.LearnedScorer(INSTANCES[0], checkpoint=trained.checkpoint, model=model)
