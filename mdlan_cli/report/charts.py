"""The geometry of the page's line charts; the template draws them as SVG."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

WIDTH, HEIGHT = 520, 240
LEFT, RIGHT, TOP, BOTTOM = 62, 16, 14, 44
MAX_DOTS = 40


@dataclass(frozen=True)
class Point:
    x: float
    y: float
    label: str
    marked: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    note: str
    x_label: str
    y_label: str
    points: list[Point]
    x_ticks: list[Point]
    y_ticks: list[Point]

    @property
    def dotted(self) -> bool:
        return len(self.points) <= MAX_DOTS


def line_chart(
    title: str,
    note: str,
    labels: tuple[str, str],
    values: Mapping[float, float] | Mapping[int, float],
    marked: int | None = None,
    y_range: tuple[float, float] | None = None,
) -> Chart:
    xs = _ticks(min(values), max(values), least_step=1)
    ys = _ticks(*(y_range or (min(values.values()), max(values.values()))), least_step=1e-4)

    def point(x: float, y: float, label: str, is_marked: bool = False) -> Point:
        across = LEFT + (x - xs[0]) / (xs[-1] - xs[0]) * (WIDTH - LEFT - RIGHT)
        down = HEIGHT - BOTTOM - (y - ys[0]) / (ys[-1] - ys[0]) * (HEIGHT - TOP - BOTTOM)
        return Point(round(across, 1), round(down, 1), label, is_marked)

    return Chart(
        title,
        note,
        *labels,
        points=[point(x, y, f"{x:g}: {y:.4f}", x == marked) for x, y in values.items()],
        x_ticks=[point(x, ys[0], f"{x:g}") for x in xs],
        y_ticks=[point(xs[0], y, f"{y:g}") for y in ys],
    )


def code_length_chart(lengths: Mapping[int, float], rank: int) -> Chart:
    """Rank 0 is left out where it would flatten the rest."""
    shown = {tried: nats for tried, nats in lengths.items() if tried or rank == 0 or len(lengths) < 4}
    shortest = lengths[rank] <= min(lengths.values())
    note = f"Rank {rank} gives the shortest description." if shortest else f"Rank {rank} was imposed."
    if len(shown) < len(lengths):
        note += f" With no atom at all it takes {lengths[0]:.3g} nats."
    return line_chart("Code length by rank", note, ("rank", "nats an entry"), shown, marked=rank)


def response_chart(light: Sequence[float], black_level: float) -> Chart:
    """`light` is at 256 even steps from a stored 0 to white."""
    stops = {value: math.log2(amount) for value, amount in enumerate(light) if amount > 2**-14}
    note = f"The black level is {255 * black_level:.1f}."
    return line_chart("Camera response", note, ("stored value, of 255", "stops below white"), stops)


def _ticks(low: float, high: float, least_step: float) -> list[float]:
    """Round numbers that enclose the range."""
    rough = max((high - low) / 5, least_step)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first = math.floor(low / step)
    return [round(index * step, 10) for index in range(first, max(math.ceil(high / step), first + 1) + 1)]
