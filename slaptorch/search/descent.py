"""The method "descent": the one search proposes an assignment, the scorer walks on from it, and the true cost
confirms."""

import math
from collections.abc import Iterator

from slaptorch.engine import Batcher, Solution, batching_of, routed_as
from slaptorch.runtime import Ints
from slaptorch.search.joint import anneal
from slaptorch.search.parameters import DESCENT
from slaptorch.search.run import Run


def descent(run: Run) -> None:
    """Walk, confirm and repeat. What is left of the budget goes to the joint search, or to batching."""
    budget = run.budget
    proposals = Proposals(run)
    refused = 0
    is_first = True
    while refused < DESCENT.patience and budget.fraction < DESCENT.loop_end and not budget.ended:
        if not (kept := proposals(run.best.location)):
            break
        with run.watch.stage("evaluate"):
            is_better = _confirm(run, *kept[0], afresh=is_first)
        if (is_better or is_first) and budget.fraction < DESCENT.loop_end:
            with run.watch.stage("set-up"):
                if proposals.walk.rebatch(batching_of(run.best)):
                    proposals.start_again()
        refused, is_first = 0 if is_better else refused + 1, False
    with run.watch.stage("improve"):
        if budget.fraction < DESCENT.loop_end and not budget.ended:
            anneal(run, [run.best], budget)
        if budget.seconds_left > run.batching_seconds:
            run.batch(run.best)


def _confirm(run: Run, score: float, assignment: Ints, *, afresh: bool) -> bool:
    """Batch and route `assignment` [N] on all cores, and say whether it is the best so far. Unless it is far
    from the best, it starts from that one's batches."""
    budget, seconds = run.budget, DESCENT.confirming_batchings * run.batching_seconds
    if budget.counts_iterations or budget.time_limit is None:
        part = budget.part(DESCENT.confirming)
    else:
        seconds = max(seconds, DESCENT.confirming * budget.time_limit)
        part = (
            budget.part(seconds / budget.time_limit) if 3 * seconds < budget.seconds_left else budget.rest(0)
        )
    start: Solution | None = None if afresh else routed_as(run.instance, assignment, batching_of(run.best))
    solution = Batcher(run.seed, run.threads)(run.instance, assignment, part, start)
    run.note(score, solution)
    run.offer(solution)
    budget.interrupted |= part.interrupted
    return run.best is solution


class Proposals:
    """What to try next near the best assignment: the end of a walk from it, then ever earlier steps of that
    walk, and then single moves. Nothing is proposed twice."""

    def __init__(self, run: Run) -> None:
        make_walk = run.screen.set_up().walk
        assert make_walk is not None
        self._run = run
        self.walk = make_walk(run.seed)
        self._waiting: Iterator[tuple[float, Ints]] | None = None
        self._base, self._steps, self._step_seconds = run.best.location, math.inf, 0.0
        self._seen = {hash(self._candidate(self._base).tobytes())}

    def __call__(self, best: Ints) -> list[tuple[float, Ints]]:
        """One score and assignment [N] near `best` [N], or none if there is nothing new."""
        if self._waiting is None or (best != self._base).any():
            self._base, self._waiting = best, self._near(self._candidate(best))
        with self._run.watch.stage("score"):
            for score, candidate in self._waiting:
                if (key := hash(candidate.tobytes())) not in self._seen:
                    self._seen.add(key)
                    return [(score, self._run.instance.completed(candidate))]
        return []

    def start_again(self) -> None:
        """Forget the last walk, since the scorer has changed."""
        self._waiting, self._steps = None, DESCENT.steps

    def _candidate(self, assignment: Ints) -> Ints:
        return assignment[self._run.instance.to_slot].astype("int64")

    def _near(self, candidate: Ints) -> Iterator[tuple[float, Ints]]:
        path = self._path(candidate) if self._steps else []
        depth = len(path)
        while depth:
            self._steps = min(DESCENT.steps, 2 * depth)  # for the next walk, if this step is taken
            yield path[depth - 1]
            depth //= 2
        self._steps = 0
        if self._has_time():
            yield from self.walk.neighbours(candidate)

    def _path(self, candidate: Ints) -> list[tuple[float, Ints]]:
        run, budget = self._run, self._run.budget
        path = []
        is_first = self._steps > DESCENT.steps
        end = budget.fraction + (1 - budget.fraction) * (DESCENT.first_walk_end if is_first else 1)
        anneal = run.screen.set_up().anneal
        if is_first and anneal and run.instance.picks[run.instance.to_slot].any() and self._has_time():
            found = anneal(run, DESCENT.annealing * budget.seconds_left)
            path.append((run.screen.score(found), candidate := self._candidate(found)))
        began = budget.seconds
        for step in self.walk.steps(candidate) if self._has_time() else ():
            path.append(step)
            self._step_seconds, began = budget.seconds - began, budget.seconds
            self._run.tick()
            if (
                len(path) >= self._steps
                or budget.fraction >= min(end, DESCENT.loop_end)
                or not self._has_time()
            ):
                break
        return path

    def _has_time(self) -> bool:
        """For one more step, and for confirming it."""
        budget = self._run.budget
        return (
            not budget.ended and budget.seconds_left > self._step_seconds + 1.5 * self._run.batching_seconds
        )
