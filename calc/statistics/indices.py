"""Capability and performance indices: how a process's spread fits its tolerance."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from pitchline.calc.statistics.charts import Chart, control_chart


@dataclass(frozen=True)
class Capability:
    """Cp and Cpk rest on `chart.sigma`; Pp and Ppk on `overall_sigma`, the sample deviation.

    Cp and Pp are None where there is only one limit.
    """

    chart: Chart
    cp: float | None
    cpk: float
    pp: float | None
    ppk: float
    mean: float
    overall_sigma: float


def capability(
    values: Sequence[float],
    lower: float | None,
    upper: float | None,
    subgroups: Sequence[Hashable] | None = None,
    *,
    baseline: int | None = None,
) -> Capability:
    """Study `values` against one limit or two. The other arguments are `control_chart`'s.

    With a `baseline`, the indices too describe the baseline alone.
    """
    _check_limits(lower, upper)
    chart = control_chart(values, subgroups, baseline=baseline)
    if baseline is not None:
        studied = set(chart.labels[:baseline])
        labels = range(1, len(values) + 1) if subgroups is None else subgroups
        values = [v for v, label in zip(values, labels, strict=True) if label in studied]
    mean, overall = fmean(values), stdev(map(float, values))
    margin = min(
        math.inf if lower is None else mean - lower, math.inf if upper is None else upper - mean
    )
    width = None if lower is None or upper is None else upper - lower
    return Capability(
        chart=chart,
        cp=None if width is None else width / (6 * chart.sigma),
        cpk=margin / (3 * chart.sigma),
        pp=None if width is None else width / (6 * overall),
        ppk=margin / (3 * overall),
        mean=mean,
        overall_sigma=overall,
    )


def _check_limits(lower: float | None, upper: float | None) -> None:
    if lower is None and upper is None:
        raise ValueError("capability needs a tolerance; give a lower limit, an upper one or both")
    for side, limit in (("lower", lower), ("upper", upper)):
        if limit is not None and not math.isfinite(limit):
            raise ValueError(f"the {side} limit is {limit}; give a number, or leave it out")
    if lower is not None and upper is not None and lower >= upper:
        raise ValueError(
            f"the lower limit {lower} is not below the upper limit {upper}; are they swapped?"
        )
