"""Each kernel of ours that Eigen also has, beside Eigen's: its time, and its time to compile."""

import math
import resource
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack

from bench import report
from bench.native import compiled

ROUNDS = 7
# Each kernel's name in kernels.cpp, its label, and the sizes at which the package uses it.
KERNELS = {
    "cholesky": ("`SmallCholesky`, factor and solve", (6, 24)),
    "lane_cholesky": ("`LaneCholesky`, one matrix a lane", (6, 24)),
    "normal_equations": ("`NormalEquations`, 96 rows", (6, 24)),
    "lane_fft": ("`LaneFft`, one transform a lane", (32, 256)),
    "phasor": ("`unit_phasor`", (48,)),
    "density": ("`normal_density`", (192,)),
    "combination": ("`scale` and `combine`", (77, 308)),
    "gram_product": ("`GramProduct`", (77, 500)),
    "sparse_product": ("`MaskedMatrix::apply`", (4,)),
    "block_gram": ("`gram_of`, 77 rows", (2, 4)),
    "block_rotation": ("`rotate`, 77 rows", (4, 12)),
    "orthonormal": ("`orthonormalise`, 77 rows", (4, 12)),
    "low_rank_product": ("`LowRank::dense`, by rank", (1, 2)),
    "jacobi": ("`jacobi_eigen`", (4,)),
    "hermitian": ("`hermitian_eigen`", (8, 77)),
    "general_eigenvalues": ("`eigenvalues`", (2, 8)),
    "min_norm": ("`least_squares`, 77 rows", (2, 8)),
    "full_shrinkage": ("`shrink_fully`", (77, 200)),
}


def built(stack: ExitStack, kernel: str, ours: bool) -> tuple[str, float]:
    """The program, and the CPU seconds that it took to compile."""

    def spent() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before, options = spent(), [f"-DKERNEL={kernel}", f"-DOURS={str(ours).lower()}"]
    return stack.enter_context(compiled("speed/kernels.cpp", options=options)), spent() - before


def times(programs: tuple[str, ...], size: int) -> list[float]:
    def run(program: str) -> list[float]:
        return list(map(float, subprocess.check_output([program, str(size)]).split()))

    turns = [[run(program) for program in programs] for _ in range(ROUNDS)]
    (_, ours), (_, eigens) = turns[0]
    if not math.isclose(ours, eigens, rel_tol=1e-3):
        raise ValueError(f"the two sides disagree: {ours} and {eigens}")
    return [min(time for time, _ in side) for side in zip(*turns, strict=True)]


def rows() -> Iterator[list[str]]:
    with ExitStack() as stack:
        headers = min(built(stack, "nothing", ours)[1] for ours in (True, False))
        for kernel, (label, sizes) in KERNELS.items():
            programs, seconds = zip(*(built(stack, kernel, o) for o in (True, False)), strict=True)
            pairs = [times(programs, size) for size in sizes]
            yield [
                label,
                ", ".join(map(str, sizes)),
                ", ".join(f"{ours:.3g}" for ours, _ in pairs),
                ", ".join(f"{eigens / ours:.1f}×" for ours, eigens in pairs),
                " / ".join(f"{max(each - headers, 0):.1f}" for each in seconds),
            ]


if __name__ == "__main__":
    header = ["Kernel", "Size", "Ours, µs", "Eigen's ÷ ours", "Seconds to compile, ours / Eigen's"]
    report.publish("speed.md", "eigen", report.table(header, rows()))
