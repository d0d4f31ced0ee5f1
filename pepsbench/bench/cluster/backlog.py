"""Which task goes next: the longest that is ready and fits in memory."""

from bisect import insort
from collections import defaultdict
from collections.abc import Sequence

from pepsbench.bench.execution.plan import Task

_TINY_SECONDS = 0.05
_BUNDLE_SIZE = 32


class Backlog:
    """A task counts as long as the longest chain of tasks that waits for it."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        """`tasks` has parents first; a parent that is not among them is finished."""
        self._children: dict[Task, list[Task]] = defaultdict(list)
        self._rank: dict[Task, tuple[float, int]] = {}
        self._alone: set[Task] = set()
        self._held: list[Task] = []
        ready, included = [], set(tasks)
        for index, task in reversed(list(enumerate(tasks))):
            after = max((self._rank[child][0] for child in self._children[task]), default=0.0)
            self._rank[task] = (task.cost.seconds + after, -index)
            if task.parent is not None and task.parent in included:
                self._children[task.parent].append(task)
            else:
                ready.append(task)
        self._ready = sorted(ready, key=self._rank.__getitem__)

    def __bool__(self) -> bool:
        return bool(self._ready or self._held)

    def longest_chain_seconds(self) -> float:
        return max((seconds for seconds, _ in self._rank.values()), default=0.0)

    def take(self, free_bytes: float = float("inf")) -> Task | None:
        for index in reversed(range(len(self._ready))):
            if self._ready[index].cost.bytes <= free_bytes:
                return self._ready.pop(index)
        return None

    def take_bundle(self, free_bytes: float, workers: int) -> list[Task]:
        """The next task and, if it is tiny, more like it; all workers still get their share."""
        if (first := self.take(free_bytes)) is None:
            return []
        bundle, size = [first], min(_BUNDLE_SIZE, len(self._ready) // (2 * workers))
        while len(bundle) < size and self._is_tiny(first) and self._is_tiny(self._ready[-1]):
            if self._ready[-1].cost.bytes > free_bytes:
                break
            bundle.append(self._ready.pop())
        return bundle

    def _is_tiny(self, task: Task) -> bool:
        """Nothing is known of how long `work` or an observer takes."""
        is_plain = task.case.work is None and not task.case.observe
        return is_plain and task.cost.seconds < _TINY_SECONDS and task not in self._alone

    def hold_for_new_worker(self, task: Task) -> None:
        """An old worker may be near its walltime, and lose the task once more."""
        self._held.append(task)

    def take_held(self, free_bytes: float) -> list[Task]:
        for task in self._held:
            if task.cost.bytes <= free_bytes:
                self._held.remove(task)
                return [task]
        return []

    def release_held(self) -> None:
        while self._held:
            self.put_back_alone(self._held.pop())

    def put_back_alone(self, task: Task) -> None:
        """After a worker's death, so that the next one is blamed on the right task."""
        self._alone.add(task)
        self.put_back(task)

    def put_back(self, task: Task) -> None:
        insort(self._ready, task, key=self._rank.__getitem__)

    def finish(self, task: Task) -> None:
        for child in self._children.pop(task, ()):
            self.put_back(child)

    def abandon(self, task: Task) -> list[Task]:
        """The tasks that can no longer run because this one failed."""
        lost = self._children.pop(task, [])
        for child in lost:  # The list grows as it is walked.
            lost.extend(self._children.pop(child, ()))
        return lost
