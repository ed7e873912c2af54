"""Run a benchmark as on a processor without AVX-512: python -m benchmarks.avx2 kernel_rate

It limits numba, NumPy and OpenBLAS, for us and for the peers. What follows the benchmark's name goes to it.
"""

import os
import subprocess
import sys

import numpy as np
from llvmlite.binding import get_host_cpu_features

_BEYOND_AVX2 = ("avx512", "avx10", "evex", "amx", "gfni")


def main() -> int:
    features = get_host_cpu_features()
    if len(sys.argv) < 2 or not features.get("avx2"):
        raise SystemExit(__doc__ if len(sys.argv) < 2 else "This processor has no AVX2.")
    kept = (
        ("+" if present and not name.startswith(_BEYOND_AVX2) else "-") + name
        for name, present in sorted(features.items())
    )
    found = np.show_config("dicts")["SIMD Extensions"].get("found", ())
    limits = {
        "NUMBA_CPU_FEATURES": ",".join(kept),
        "NPY_DISABLE_CPU_FEATURES": " ".join(name for name in found if name.startswith(("AVX512", "X86_V4"))),
        "OPENBLAS_CORETYPE": "Haswell",
    }
    command = [sys.executable, "-m", f"benchmarks.{sys.argv[1]}", *sys.argv[2:]]
    return subprocess.run(command, env=os.environ | limits).returncode


if __name__ == "__main__":
    sys.exit(main())
