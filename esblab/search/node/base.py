"""One thread's loop over the tree, whatever it does at a node."""

from abc import ABC, abstractmethod

from esblab.model.arrays import Floats
from esblab.search.open_node import OpenNode, hull_of
from esblab.search.run import Run


class Processor(ABC):
    def __init__(self, run: Run, index: int, lower: Floats, upper: Floats) -> None:
        """`index` counts the threads and workers. The box is the root's."""
        self._run, self._index, self._root_box = run, index, (lower, upper)
        self._queue_step = run.clock.step(run.parts.step_name("selector"))

    def work(self, root: OpenNode) -> None:
        """Until the tree is done. The first thread has the root, unless a checkpoint has replaced it."""
        node = None
        if self._index:
            self.join(*self._root_box)
        elif root.is_open:
            node = self.advance(root)
        elif nodes := self._run.tree.snapshot()[0]:
            self.join(*hull_of(nodes))
        while node := node or self._take():
            node = self.advance(node)

    @abstractmethod
    def advance(self, node: OpenNode) -> OpenNode | None:
        """Replace a node in hand by its children. Returns one of them if the selector dives."""

    def join(self, lower: Floats, upper: Floats) -> None:  # noqa: B027
        """Enter a search below its root. The box holds all open nodes."""

    def before_search(self) -> None:  # noqa: B027
        """Only the first thread is called."""

    def after_search(self) -> None:  # noqa: B027
        """Likewise, if the tree ends before a limit does."""

    def _finish(
        self, node: OpenNode, children: list[OpenNode], splits_integer: bool = False
    ) -> OpenNode | None:
        with self._queue_step:
            follow = self._run.tree.finish(node, children, splits_integer)
        self._run.announce_node()
        return follow

    def _take(self) -> OpenNode | None:
        with self._queue_step:
            return self._run.tree.take()
