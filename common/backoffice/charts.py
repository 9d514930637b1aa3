"""Charts, drawn on the server as SVG, so that they print, follow the theme, and can be read by keyboard."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from math import ceil, floor, log10

from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from common.calendar import months
from common.periods import Period

X = date | float
WIDTH, LEFT, RIGHT, TOP, BOTTOM = 1000, 84, 16, 24, 44
_NOTHING = SafeString("")


@dataclass
class Chart:
    """Marks are given in the data's own units; a day is the span from its date to the next.

    A `series` is a colour: a to f, or grey, good, warn or bad. A mark with a `label` enters the legend.
    """

    title: str
    unit: str
    x: Period | tuple[float, float]
    y: tuple[float, float]
    """The least and the most that will be drawn. The axis is widened to round numbers."""
    x_unit: str = ""
    x_ticks: Sequence[tuple[X, str]] | None = None
    show_y: Callable[[float], str] | None = lambda value: f"{value:,.0f}" if value == int(value) else f"{value:,.2f}"
    """None for a timeline, which has no scale."""
    height: int = 300
    _marks: list[SafeString] = field(default_factory=list)
    _legend: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._y_ticks = round_ticks(*self.y) if self.show_y else list(self.y)
        self._x = (_number(self.x.start), _number(self.x.end)) if isinstance(self.x, Period) else self.x

    def box(
        self, x0: X, x1: X, y0: float, y1: float, series: str, *, label: str = "", tip: str = "", url: str = ""
    ) -> None:
        """A bar or a slice. Add ` faint` to the series for a pale one."""
        left, top = self._across(x0), self._up(max(y0, y1))
        size = max(0.6, self._across(x1) - left), self._up(min(y0, y1)) - top
        shape = format_html(
            '<rect class="{}" x="{}" y="{}" width="{}" height="{}"/>',
            series,
            left,
            top,
            *(round(side, 1) for side in size),
        )
        self._add(shape, f"box {series}", label, tip, url)

    def line(self, points: Iterable[tuple[X, float]], series: str, *, label: str = "") -> None:
        """Add ` dashed` to the series for a broken line."""
        path = " ".join(f"{self._across(x)},{self._up(y)}" for x, y in points)
        self._add(format_html('<polyline class="{}" points="{}"/>', series, path), f"line {series}", label)

    def steps(self, levels: Iterable[tuple[Period, float]], series: str, *, label: str = "") -> None:
        """A level that holds for each period. The line breaks where the periods do."""
        runs: list[list[tuple[X, float]]] = []
        for period, level in levels:
            if not runs or runs[-1][-1][0] != period.start:
                runs.append([])
            runs[-1] += [(period.start, level), (period.end, level)]
        for run in runs:
            self.line(run, series, label=label)

    def dot(self, x: X, y: float, series: str, *, label: str = "", tip: str = "", url: str = "") -> None:
        """On a date, in the middle of that day."""
        middle = _number(x) + 0.5 * isinstance(x, date)
        shape = format_html('<circle class="{}" cx="{}" cy="{}" r="5"/>', series, self._across(middle), self._up(y))
        self._add(shape, f"dot {series}", label, tip, url)

    def text(self, x: X, y: float, words: str, anchor: str = "middle") -> None:
        self._add(self._words(self._across(x), self._up(y), words, anchor, "note"), "", "")

    def rule(self, x: X, words: str, series: str = "grey dashed", row: int = 0) -> None:
        """A named upright line. Give near neighbours different rows."""
        self.line([(x, self._y_ticks[0]), (x, self._y_ticks[-1])], series)
        at = self._across(x)
        anchor, nudge = ("end", -5) if at > WIDTH * 0.8 else ("start", 5)
        self._add(self._words(at + nudge, TOP + 12 + 15 * row, words, anchor, "note"), "", "")

    def __html__(self) -> SafeString:
        legend = format_html_join(
            "", '<li><i class="{}"></i>{}</li>', ((key, name) for name, key in self._legend.items())
        )
        return format_html(
            '<figure class="p-chart"><figcaption>{}</figcaption>'
            '<svg viewBox="0 0 {} {}" role="group" aria-label="{}">{}{}</svg><ul>{}</ul></figure>',
            *(self.title, WIDTH, self.height, self.title, self._axes(), _join(self._marks), legend),
        )

    def __str__(self) -> str:
        return self.__html__()

    def _add(self, shape: SafeString, key: str, label: str, tip: str = "", url: str = "") -> None:
        if tip:
            shape = format_html("<g><title>{}</title>{}</g>", tip, shape)
        self._marks.append(format_html('<a href="{}" aria-label="{}">{}</a>', url, tip, shape) if url else shape)
        if label:
            self._legend.setdefault(label, key)

    def _across(self, x: X) -> float:
        low, high = self._x
        share = min(1, max(0, (_number(x) - low) / ((high - low) or 1)))
        left = LEFT if self.show_y else RIGHT * 2
        return round(left + share * (WIDTH - left - RIGHT), 1)

    def _up(self, y: float) -> float:
        low, high = self._y_ticks[0], self._y_ticks[-1]
        return round(TOP + (high - float(y)) / ((high - low) or 1) * (self.height - TOP - BOTTOM), 1)

    def _words(self, x: float, y: float, words: str, anchor: str, kind: str = "") -> SafeString:
        return format_html('<text class="{}" x="{}" y="{}" text-anchor="{}">{}</text>', kind, x, y, anchor, words)

    def _axes(self) -> SafeString:
        floor_y = self.height - BOTTOM
        grid = '<line class="grid" x1="{}" x2="{}" y1="{}" y2="{}"/>'
        parts = [
            self._words(4, 12, self.unit, "start"),
            self._words(WIDTH - RIGHT, self.height - 4, self.x_unit, "end"),
        ]
        for tick in self._y_ticks if self.show_y else self._y_ticks[:1]:
            y = self._up(tick)
            parts.append(format_html(grid, self._across(self._x[0]), WIDTH - RIGHT, y, y))
            parts.append(self._words(LEFT - 8, y + 4, self.show_y(tick), "end") if self.show_y else _NOTHING)
        for place, words in self._ticks_across():
            x = self._across(place)
            parts += [format_html(grid, x, x, floor_y, floor_y + 5), self._words(x, floor_y + 19, words, "middle")]
        return _join(parts)

    def _ticks_across(self) -> Sequence[tuple[X, str]]:
        if self.x_ticks is not None:
            return self.x_ticks
        if not isinstance(self.x, Period):
            return [(tick, f"{tick:,.0f}") for tick in round_ticks(*self.x) if self.x[0] <= tick <= self.x[1]]
        if self.x.days <= 70:
            return [(day, f"{day.day} {day:%b}") for day in list(self.x)[:: ceil(self.x.days / 12) or 1]]
        firsts = [first for first in months(self.x.start, self.x.last) if first in self.x]
        return [(first, f"{first:%b %Y}") for first in firsts[:: ceil(len(firsts) / 12)]]


def round_ticks(low: float, high: float) -> list[float]:
    """About five round numbers that reach from `low` to `high`."""
    low, high = float(low), float(high if high > low else low + 1)
    size = 10.0 ** floor(log10((high - low) / 5))
    gap = next(size * multiple for multiple in (1, 2, 5, 10) if (high - low) / (size * multiple) <= 6)
    return [round(gap * count, 10) for count in range(floor(low / gap), ceil(high / gap) + 1)]


def _number(x: X) -> float:
    return x.toordinal() if isinstance(x, date) else x


def _join(parts: Iterable[SafeString]) -> SafeString:
    return format_html_join("", "{}", ((part,) for part in parts))
