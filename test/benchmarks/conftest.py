"""The benchmarks are not installed, so their tests import them from the source folder."""

import sys

from support.data import ROOT

sys.path.append(str(ROOT))
