"""What `train` passes to Lightning means what it means there, and signals do what they do elsewhere."""

import csv
import datetime
import signal

import numpy as np
import pytest
import torch
from labelled import FEATURES, validation_ndcg
from lightning.fabric.plugins.environments import LightningEnvironment
from lightning.pytorch.callbacks import Callback, EarlyStopping, ModelCheckpoint
from lightning.pytorch.plugins import TorchCheckpointIO

import slaptorch as st
from slaptorch import ranking


@pytest.fixture
def train(labels, tmp_path):
    def train(epochs=2, loss="approx-ndcg", **options):
        recipe = ranking.Recipe(epochs=epochs, batch_size=16, loss=loss)
        return ranking.train(labels, tmp_path / "model", recipe=recipe, **options)

    return train


class Signaller(Callback):
    def __init__(self, number):
        self.number = number

    def on_train_epoch_start(self, trainer, module):
        if trainer.current_epoch == 2:
            signal.raise_signal(self.number)


@pytest.mark.parametrize(
    ("number", "stop"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)]
)
def test_a_signal_leaves_the_best_weights_and_a_run_that_resumes(train, labels, tmp_path, number, stop):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background ignores it.
    handlers = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    with pytest.raises((KeyboardInterrupt, SystemExit)) as raised:
        train(4, callbacks=Signaller(number))
    assert (raised.type, getattr(raised.value, "code", 143)) == (stop, 143)
    assert (signal.signal(signal.SIGINT, before), signal.getsignal(signal.SIGTERM)) == handlers
    stopped = validation_ndcg(ranking.RankingModule(start=tmp_path / "model"), labels)
    assert stopped == pytest.approx(train(2, callbacks=Signaller(number)).best_ndcg)
    assert train(4, callbacks=(counter := Counter())).epochs == 4
    assert counter.epochs == 2


def test_sigterm_reaches_a_users_own_handler_and_still_fails(train):
    heard = []
    before = signal.signal(signal.SIGTERM, lambda number, frame: heard.append(number))
    try:
        with pytest.raises(SystemExit) as raised:
            train(4, callbacks=Signaller(signal.SIGTERM))
    finally:
        signal.signal(signal.SIGTERM, before)
    assert (heard, raised.value.code) == ([signal.SIGTERM], 143)


class Counter(Callback):
    def __init__(self, beside=None):
        self.epochs, self.beside = np.zeros(1), beside

    def on_train_epoch_end(self, trainer, module):
        self.epochs += 1

    def state_dict(self):
        return {"epochs": self.epochs, "mean": self.epochs.mean(), "beside": self.beside}

    def load_state_dict(self, state):
        self.epochs = state["epochs"]


def test_a_callback_with_numpy_state_resumes(train):
    train(1, callbacks=[Counter()])
    train(3, callbacks=[counter := Counter()])
    assert counter.epochs == 3


def test_a_callback_whose_state_needs_code_starts_afresh(train):
    train(1, callbacks=[Counter(datetime.date(2020, 1, 1))])
    with pytest.warns(st.InputWarning, match="callback Counter starts afresh"):
        assert train(3, callbacks=[counter := Counter()]).epochs == 3
    assert counter.epochs == 2


def test_a_users_checkpoints_go_to_their_folder_through_their_plugin(train, tmp_path):
    class Files(TorchCheckpointIO):
        def save_checkpoint(self, checkpoint, path, storage_options=None):
            written.append(path)
            super().save_checkpoint(checkpoint, path)

    written, saver = [], ModelCheckpoint(tmp_path / "new" / "folder", monitor="val_ndcg", mode="max")
    train(1, callbacks=[saver, EarlyStopping("val_ndcg", mode="max")], plugins=Files())
    assert written == [saver.best_model_path]
    assert ranking.RankingModule.load_from_checkpoint(saver.best_model_path).network.weights.bias.any()


@pytest.mark.parametrize(
    "options",
    [
        {"callbacks": None, "plugins": None, "enable_checkpointing": False},
        {"callbacks": Callback(), "plugins": LightningEnvironment()},
        {"limit_val_batches": 0},
    ],
)
def test_options_take_the_forms_that_lightning_takes(train, options):
    done = train(**options)
    assert (done.epochs, done.best_ndcg > done.initial_ndcg) == (2, True)


def test_validating_every_other_epoch_still_counts_the_last(train):
    rows = csv.DictReader(train(3, check_val_every_n_epoch=2).metrics.read_text().splitlines())
    assert [bool(row["val_ndcg"]) for row in rows] == [True, False, True, True]


@pytest.mark.parametrize("precision", ["16-true", "bf16-mixed", "64-true"])
def test_every_precision_learns(train, labels, tmp_path, precision):
    done = train(3, precision=precision)
    assert (done.epochs, done.best_ndcg > done.initial_ndcg) == (3, True)
    loaded = ranking.RankingModule(start=done.checkpoint)
    assert validation_ndcg(loaded, labels) == pytest.approx(done.best_ndcg, abs=0.01)


def test_a_run_that_diverges_says_so_and_returns_the_model_as_it_was(train):
    model = torch.nn.Linear(FEATURES, 1)
    before = model.weight.detach().clone()
    with pytest.warns(st.InputWarning, match="stopped in epoch 1, where the loss .* NaN"):
        done = train(5, lambda scores, relevance, mask: scores * torch.nan, model=model, precision="16-true")
    assert (done.epochs, model.weight.dtype, model.weight.equal(before)) == (1, torch.float32, True)


def test_any_other_file_as_the_state_is_named(train):
    (state,) = train(1).metrics.parent.glob("*.ckpt")
    whole = state.read_bytes()
    for spoil in (
        lambda: state.write_text("hello\n"),
        lambda: state.write_bytes(whole[:-99]),
        lambda: torch.save({"callbacks": {}}, state),
        lambda: torch.save([1], state),
    ):
        spoil()
        with pytest.raises(st.InputError, match=f"{state.name}: is damaged.*remove it"):
            train()
