"""Which of the cuts found go into the LP: the deepest, unless they are nearly parallel to a deeper one."""

from esblab.cuts.integers.builder import clear
from esblab.cuts.integers.workspace import Builder
from esblab.kernel.compiler import EntryPoint, compiled
from esblab.model.arrays import Ints

MOST_PARALLEL = 0.9  # the cosine between two cuts


@compiled
def _spread(b: Builder, cut: int, factor: float) -> None:
    for at in range(b.cut_start[cut], b.cut_start[cut + 1]):
        b.coef[b.cut_index[at]] = factor * b.cut_value[at]


@EntryPoint
def select_cuts(b: Builder, cuts: Ints, most: int, most_entries: int) -> int:
    """`cuts` has the best first. Those that are chosen move to its front. Returns their number."""
    clear(b)
    chosen = entries = 0
    for cut in cuts:
        if chosen == most or entries > most_entries:
            break
        _spread(b, cut, 1.0 / b.cut_norm[cut])
        is_new, place = True, 0
        while is_new and place < chosen:
            other, product = cuts[place], 0.0
            for at in range(b.cut_start[other], b.cut_start[other + 1]):
                product += b.cut_value[at] * b.coef[b.cut_index[at]]
            is_new, place = product <= MOST_PARALLEL * b.cut_norm[other], place + 1
        b.operations += entries // 4
        _spread(b, cut, 0.0)
        if is_new:
            cuts[chosen], chosen = cut, chosen + 1
            entries += b.cut_start[cut + 1] - b.cut_start[cut]
    return chosen
