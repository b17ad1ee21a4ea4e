"""Speed, memory and accuracy measurements. Nothing here is installed with the library."""

import os
import sys

from benchmarks.processor import avx2_settings, host_features

if sys.argv[:1] == ["-m"]:  # A benchmark is starting, and has not yet loaded the libraries that read these.
    os.environ.update(avx2_settings(host_features()) | dict(os.environ))
