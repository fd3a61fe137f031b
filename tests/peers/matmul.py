"""Time OpenBLAS on the three products of a dense layer, for each ROWSxINxOUT argument."""

import sys

import timing

import numpy as np
import threadpoolctl


def layer(rows: int, inputs: int, outputs: int) -> list[float]:
    random = np.random.default_rng(0)
    x, kernel, y = (
        random.standard_normal(shape, dtype=np.float32)
        for shape in ((rows, inputs), (inputs, outputs), (rows, outputs))
    )
    x_out, kernel_out, y_out = np.empty_like(x), np.empty_like(kernel), np.empty_like(y)
    return [
        timing.fastest(0.2, lambda: np.matmul(x, kernel, out=y_out)),
        timing.fastest(0.2, lambda: np.matmul(y, kernel.T, out=x_out)),
        timing.fastest(0.2, lambda: np.matmul(x.T, y, out=kernel_out)),
    ]


def main() -> None:
    libraries = [library for library in threadpoolctl.threadpool_info() if library["internal_api"] == "openblas"]
    if not libraries:
        raise ModuleNotFoundError("numpy does not use OpenBLAS")
    seconds = [time for shape in sys.argv[1:] for time in layer(*map(int, shape.split("x")))]
    timing.report("OpenBLAS {version} {architecture}".format(**libraries[0]), seconds)


if __name__ == "__main__":
    main()
