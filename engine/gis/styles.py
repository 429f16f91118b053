"""QGIS styles for a result's links and turns."""

import math
from dataclasses import dataclass
from itertools import pairwise
from xml.sax.saxutils import escape, quoteattr

from ..arrays import Bools
from ..catalogue import MODELS
from .qml import Rule, View, rule_based, rule_element, template
from .stored import Contents

_WIDEST_MM, _THINNEST_MM, _MEDIAN_MM = 2.6, 0.2, 0.08

# Darker with load, so that the order survives colour blindness and a grey printer.
_LOAD_CLASSES = (
    (0.0, "#7fbfb2"),
    (0.5, "#e6b73e"),
    (0.75, "#e8802f"),
    (0.9, "#c8372d"),
    (1.0, "#6b1140"),
)
_NO_CAPACITY = "#5d86b3"
_KEY = "#8c8c8c"
# ColorBrewer's RdBu, by Cynthia Brewer: safe for colour-blind readers.
_FIRST_MORE = ("#f4a582", "#d6604d", "#b2182b")
_SECOND_MORE = ("#92c5de", "#4393c3", "#2166ac")
_DIFFERENCE_STEPS = (0.05, 0.2, 0.5)  # where the classes start, as shares of the largest


@dataclass(frozen=True)
class _Band:
    label: str
    condition: str
    colour: str
    legend_size: float


def views_of(contents: Contents) -> list[View]:
    """Return the result's views, the default one first."""
    models = [MODELS[name] for name in contents.scenario.models]
    suffixes = [f"_{model.tag}" for model in models] if len(models) > 1 else [""]
    roads = contents.links[contents.links["connector"] == 0]
    side = 1 if contents.scenario.driving_side == "right" else -1
    # One width scale serves both models, so that their maps can be laid side by side.
    largest = float(roads[[f"flow{suffix}" for suffix in suffixes]].to_numpy().max()) or 1.0
    limited = roads["capacity"].notna().to_numpy()
    mark = "" if contents.summary["converged"] else " (not converged)"
    views = [
        View(f"{model.label} flow{mark}", f"flow{suffix}", _flow(suffix, largest, limited, side))
        for model, suffix in zip(models, suffixes, strict=True)
    ]
    if len(models) > 1:
        first, second = (model.label for model in models)
        # The floor keeps the solvers' last digits from being blown up into a pattern.
        spread = max(float(roads["diff"].abs().max()), largest * 1e-3)
        qml = _difference(first, second, spread, side)
        views.insert(0, View(f"{first} minus {second}{mark}", "diff", qml))
    if len(contents.turns):
        qml = _turns(float(contents.turns["flow"].max()), side)
        views.append(View(f"{models[0].label} turns{mark}", "flow", qml, "turns"))
    return views


def _turns(largest: float, side: int) -> str:
    bounds = [_round_down((largest or 1.0) / part) for part in (100, 20, 6, 2)]
    hairline = f'"banned" = 0 AND "flow" < {bounds[0]!r}'
    rules = [Rule(f"Flow under {_figure(bounds[0])}", hairline, "#bebebe", 0.15)]
    for (low, high), width in zip(pairwise([*bounds, math.inf]), (0.3, 0.7, 1.3, 2.0), strict=True):
        label, condition = f"Flow {_span(low, high)}", _between('"flow"', low, high)
        rules.append(Rule(label, condition, _NO_CAPACITY, width, offset=side * (width + 0.4) / 2))
    rules.append(Rule("Banned", "banned = 1 AND type <> 'uturn'", "#c8372d", 0.4, pen="dot"))
    return rule_based(rules, label='if("flow" >= 0.5, round("flow"), NULL)')


def _flow(suffix: str, largest: float, limited: Bools, side: int) -> str:
    flow, load, least = f'"flow{suffix}"', f'"vc{suffix}"', _round_down(largest / 1000)
    drawn, swatch = f"{flow} >= {least!r}", largest / 3
    bands = []
    if limited.any():
        for (low, colour), (high, _) in pairwise([*_LOAD_CLASSES, (math.inf, "")]):
            label = f"Volume/capacity {_span(low, high)}"
            bands.append(_Band(label, f"{drawn} AND {_between(load, low, high)}", colour, swatch))
    if not limited.all():
        bands.append(
            _Band("No capacity limit", f"{drawn} AND {load} IS NULL", _NO_CAPACITY, swatch)
        )
    # These match no link: they are the legend's key to the widths.
    for size in (_round_down(largest / part) for part in (1, 3, 12)):
        bands.append(_Band(f"Flow of {_figure(size)}", "FALSE", _KEY, size))
    return _qml(bands, flow, largest, least, f"Flow under {_figure(least)}", side)


def _difference(first: str, second: str, largest: float, side: int) -> str:
    bounds = [_round_down(share * largest) for share in _DIFFERENCE_STEPS]
    classes = list(pairwise([*bounds, math.inf]))

    def bands(model: str, excess: str, colours: tuple[str, ...]) -> list[_Band]:
        return [
            _Band(
                f"{model} carries {_span(low, high)} more",
                _between(excess, low, high),
                colour,
                (low + min(high, largest)) / 2,
            )
            for (low, high), colour in zip(classes, colours, strict=True)
        ]

    ramp = [*reversed(bands(first, '"diff"', _FIRST_MORE)), *bands(second, '-"diff"', _SECOND_MORE)]
    quiet = f"Difference under {_figure(bounds[0])}"
    return _qml(ramp, 'abs("diff")', largest, bounds[0], quiet, side)


def _qml(bands: list[_Band], size: str, largest: float, least: float, quiet: str, side: int) -> str:
    """Draw links as bands as wide as `size`, and as hairlines where that is under `least`."""
    mm_per_vehicle = _WIDEST_MM / largest
    # scale_linear gives NULL in the legend, which has no feature; the fixed width then applies.
    sizes = f"{_THINNEST_MM / mm_per_vehicle!r}, {largest!r}"
    width = f"scale_linear({size}, {sizes}, {_THINNEST_MM}, {_WIDEST_MM})"
    rules, symbols = [], []
    for number, band in enumerate(bands):
        name, condition = f"band{number}", f'"connector" = 0 AND {band.condition}'
        rules.append(rule_element(name, band.label, condition))
        symbols.append(
            template("band.xml").substitute(
                name=name,
                colour=band.colour,
                legend_width=f"{max(band.legend_size * mm_per_vehicle, _THINNEST_MM):.3f}",
                width=quoteattr(width),
                offset=quoteattr(f"{side} * ({width} + {_MEDIAN_MM}) / 2"),
            )
        )
    return template("links.qml").substitute(
        rules="\n".join(rules),
        symbols="".join(symbols).rstrip(),
        quiet_label=quoteattr(quiet),
        quiet_filter=quoteattr(f'"connector" = 0 AND {size} < {least!r}'),
        order=escape(size),
    )


def _between(value: str, low: float, high: float) -> str:
    return f"{value} >= {low!r}" + (f" AND {value} < {high!r}" if high < math.inf else "")


def _span(low: float, high: float) -> str:
    if high == math.inf:
        return f"over {_figure(low)}"
    return f"{_figure(low)} to {_figure(high)}" if low else f"under {_figure(high)}"


def _figure(value: float) -> str:
    return f"{value:,.10g}"


def _round_down(value: float) -> float:
    """Return the nearest lower 1, 2 or 5 times a power of ten."""
    digit, exponent = f"{value:e}"[0], f"{value:e}".partition("e")[2]
    return float(f"{max(step for step in '125' if step <= digit)}e{exponent}")
