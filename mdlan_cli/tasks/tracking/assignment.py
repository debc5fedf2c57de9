"""The cheapest assignment, where few pairs are possible. Importing SciPy's takes longer than a short run."""

import heapq
from collections.abc import Mapping, Sequence


def cheapest_assignment(costs: Sequence[Mapping[int, float]]) -> list[int | None]:
    """A different column for each row, at the least total cost, by shortest augmenting paths.

    Each row has the costs of the columns that it may take, which count from 0. Taking none costs nothing.
    """
    # A column of its own, with a negative number, stands for none.
    options = [{**row, -1 - index: 0.0} for index, row in enumerate(costs)]
    taken: dict[int, int] = {}
    owners: dict[int, int] = {}
    prices: dict[int, float] = {}
    for start in range(len(options)):
        queue = [(cost + prices.get(column, 0.0), column, start) for column, cost in options[start].items()]
        heapq.heapify(queue)
        reached: dict[int, tuple[float, int]] = {}
        while True:
            distance, column, row = heapq.heappop(queue)
            if column in reached:
                continue
            reached[column] = distance, row
            if (owner := owners.get(column)) is None:
                break
            base = distance - options[owner][column] - prices.get(column, 0.0)
            for other, cost in options[owner].items():
                if other not in reached:
                    heapq.heappush(queue, (base + cost + prices.get(other, 0.0), other, owner))
        for passed, (nearer, _) in reached.items():
            prices[passed] = prices.get(passed, 0.0) + distance - nearer
        while True:
            row = reached[column][1]
            owners[column], freed, taken[row] = row, taken.get(row), column
            if freed is None:
                break
            column = freed
    return [taken[row] if taken[row] >= 0 else None for row in range(len(options))]
