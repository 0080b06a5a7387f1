"""What to keep of a map before it is grown again."""

import numpy as np

from solvers.kernels.arrays import Floats, Ints, U
from solvers.kernels.jit import kernel
from solvers.model.sparse.problem import SparseProblem, arc_gain, degree


@kernel(allocates=True)
def keep_patches(
    problem: SparseProblem, loss: Floats, most_loss: float, margin: int, share: float, image: Ints
) -> None:
    """Free the nodes that lose over `most_loss` an edge, and those within `margin` steps of them.

    What is left falls into patches. Those under `share` of the largest are likely out of place, and go too.
    """
    source, n = problem.source, len(image)
    queue, mark, count = np.empty(n, np.int32), np.zeros(n, np.int32), 0
    for i in range(n):
        if image[i] < 0 or loss[i] > most_loss * max(1, degree(source, i)):
            queue[count], mark[i], image[i] = i, -1, -1
            count += 1
    done = 0
    while done < count and -mark[queue[done]] <= margin:
        i = queue[done]
        done += 1
        for arc in range(U(source.start[i]), U(source.start[i + 1])):
            if not mark[source.neighbor[arc]]:
                queue[count], mark[source.neighbor[arc]] = source.neighbor[arc], mark[i] - 1
                image[source.neighbor[arc]] = -1
                count += 1
    largest = 0
    for root in range(n):
        done, count, queue[0] = 0, int(mark[root] == 0), root
        while done < count:
            i = queue[done]
            mark[i], done = 1, done + 1
            for arc in range(U(source.start[i]), U(source.start[i + 1])):
                j = source.neighbor[arc]
                if not mark[j] and arc_gain(problem, arc, image[i], image[j]) > 0:
                    queue[count], mark[j] = j, 1
                    count += 1
        for at in range(count):
            mark[queue[at]] = count
        largest = max(largest, count)
    for i in range(n):
        if mark[i] < share * largest:
            image[i] = -1
