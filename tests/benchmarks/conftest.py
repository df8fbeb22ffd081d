import sys

from rig import ROOT

# The benchmarks are not installed: they run from the checkout.
sys.path.append(str(ROOT))
