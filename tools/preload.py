"""Load what most notebooks need, once, in the process from which their own processes are forked."""

import gc
from importlib import import_module

import numba

# Never the package itself, so that a notebook still fails if it relies on a module that it does not import.
LIBRARIES = [
    "hypothesis.extra.numpy",
    "matplotlib.pyplot",
    "networkx",
    "pandas",
    "pytest",
    "scipy.stats",
    "seaborn",
    "sklearn.linear_model",
    "sklearn.metrics",
    "sklearn.model_selection",
    "tools.notebooks",
]

for library in LIBRARIES:
    import_module(library)
numba.njit(lambda: 0)()  # Numba loads most of itself at the first compiled call.
gc.freeze()  # Otherwise each process's garbage collector visits all these objects, and so copies their memory.
