"""Measures on plain arrays. The names in `__all__` are public; the submodules are internal.

Each takes any array-like, gives NaN where its definition has no value, and raises `EceError`, a
`ValueError`, on a bad argument or a value that is not finite.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ece_core.measures.correlation import correlation_sums
    from ece_core.measures.distances import fuzzy_entropy
    from ece_core.measures.entropy import approximate_entropy, sample_entropy
    from ece_core.measures.multifractal_dfa import mfdfa
    from ece_core.measures.multiscale import multiscale_entropy
    from ece_core.measures.permutation import permutation_entropy, sliding_permutation_entropy
    from ece_core.measures.public_attractor import (
        central_tendency,
        correlation_dimension,
        lyapunov_exponent,
        spatial_filling_index,
        surrogates,
    )
    from ece_core.measures.public_scaling import (
        dfa,
        higuchi_dimension,
        hurst_exponent,
        multifractal_area,
        regularization_dimension,
    )
    from ece_core.measures.symbols import dispersion_entropy, lempel_ziv, symbolic_dynamics

__all__ = [
    "approximate_entropy",
    "central_tendency",
    "correlation_dimension",
    "correlation_sums",
    "dfa",
    "dispersion_entropy",
    "fuzzy_entropy",
    "higuchi_dimension",
    "hurst_exponent",
    "lempel_ziv",
    "lyapunov_exponent",
    "mfdfa",
    "multifractal_area",
    "multiscale_entropy",
    "permutation_entropy",
    "regularization_dimension",
    "sample_entropy",
    "sliding_permutation_entropy",
    "spatial_filling_index",
    "surrogates",
    "symbolic_dynamics",
]

# Loaded at first use, so that importing one submodule does not import the others.
# No submodule may bear a function's name, or importing it would hide the function.
_MODULE_OF = {
    "approximate_entropy": "entropy",
    "central_tendency": "public_attractor",
    "correlation_dimension": "public_attractor",
    "correlation_sums": "correlation",
    "dfa": "public_scaling",
    "dispersion_entropy": "symbols",
    "fuzzy_entropy": "distances",
    "higuchi_dimension": "public_scaling",
    "hurst_exponent": "public_scaling",
    "lempel_ziv": "symbols",
    "lyapunov_exponent": "public_attractor",
    "mfdfa": "multifractal_dfa",
    "multifractal_area": "public_scaling",
    "multiscale_entropy": "multiscale",
    "permutation_entropy": "permutation",
    "regularization_dimension": "public_scaling",
    "sample_entropy": "entropy",
    "sliding_permutation_entropy": "permutation",
    "spatial_filling_index": "public_attractor",
    "surrogates": "public_attractor",
    "symbolic_dynamics": "symbols",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
