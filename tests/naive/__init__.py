"""Slow, obvious definitions in float64. They share no code with the library.

Every kernel has its twin here: see `tests/kernels/twins.py`.
"""

# ruff: noqa: F403
from .hashes import *
from .land import *
from .prediction import *
from .pyramid import *
from .rasters import *
from .search import *
from .spectra import *
from .storage import *
from .surroundings import *
from .walks import *
