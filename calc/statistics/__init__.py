"""Control charts, capability and gauge studies, in plain Python.

Data that cannot be studied raises ValueError, whose text gives the cause and the remedy.
"""

from pitchline.calc.statistics.charts import Chart, control_chart
from pitchline.calc.statistics.gauge import GaugeStudy, gauge_rr
from pitchline.calc.statistics.indices import Capability, capability
from pitchline.calc.statistics.nelson import RULE_WINDOW, Violation, rules_broken

__all__ = [
    "RULE_WINDOW",
    "Capability",
    "Chart",
    "GaugeStudy",
    "Violation",
    "capability",
    "control_chart",
    "gauge_rr",
    "rules_broken",
]
