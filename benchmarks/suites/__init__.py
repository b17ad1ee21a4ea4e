"""The asv suites. asv imports this folder on its own, so the checkout is put on the path."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[2]))
