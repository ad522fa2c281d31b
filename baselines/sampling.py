"""Many pairs of fixed-length walks, in kernel calls that are short enough to interrupt."""

from bisper.deadline import WORK_PER_CALL, checkpoint
from bisper.graph.network import Network
from bisper.kernels.randomness import Stream
from bisper.kernels.walks import BLOCK, NodeValues, paired_walks


def sample_sums(
    network: Network, w: NodeValues, s: int, t: int, skipped: int, steps: int, count: int, stream: Stream
) -> tuple[float, float]:
    """Run `paired_walks` in pieces that are short enough to be interrupted."""
    most = max(BLOCK // 2, WORK_PER_CALL // (2 * steps))
    total = squares = 0.0
    for done in range(0, count, most):
        checkpoint()
        part = paired_walks(
            network.offsets, network.neighbours, w, s, t, skipped, steps, min(most, count - done), stream
        )
        total, squares = total + part[0], squares + part[1]
    return total, squares
