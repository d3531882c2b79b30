"""How near a thinned, one-bit array's image comes to the full array's. Writes docs/image.md."""

import sys

import numpy as np

import hankelbit as hb
from bench import report
from hankelbit.cli import image_plot
from tests.scenes.images import SCENES, SIMULATED_BINS, errors_db
from tests.scenes.line import Array
from tests.scenes.recordings import FOLDER, FULL, thinning

METHODS = {"ml": '`"ml"`', "iht": '`"iht"`', "svt": '`"svt"`', "fft": '`"fft"`, zero-filled'}


def cells(values: Array) -> list[str]:
    return [f"{value:.1f}".replace("-", "−") for value in values]


def room_table(room: Array, trials: int) -> str:
    cases = [(label, method, 8, True) for method, label in METHODS.items()]
    cases += [('`"ml"`', "ml", count, True) for count in (1, 2, None)]
    cases += [('`"ml"`, `taper=False` in both', "ml", 8, False)]
    rows = []
    for label, method, count, taper in cases:
        errors = errors_db(lambda rng: room, method, count, trials, taper=taper)
        whole, alike, far = np.median(errors, axis=0)
        rows.append([label, count or "exact", *cells([whole, errors[:, 0].max(), alike, far])])
    header = ["Method", "Comparisons", "Whole image", "Its worst draw", "Range bins alike"]
    table = report.table([*header, "Beyond 0.47 m"], rows)
    return f"In dB; medians of {trials} thinnings and dithers.\n\n{table}"


def simulated_table(trials: int) -> str:
    rows = [
        [name, *cells([np.median(errors_db(scene, m, 8, trials)[:, 0]) for m in METHODS])]
        for name, scene in SCENES.items()
    ]
    table = report.table(["Each range bin holds", *METHODS.values()], rows)
    return f"In dB; medians of {trials} scenes of {SIMULATED_BINS} range bins.\n\n{table}"


def draw(room: Array, range_m: Array) -> None:
    rng, shown = np.random.default_rng(0), (range_m > 0.6) & (range_m < 11.8)
    keep = thinning(rng)
    x, sparse = room[shown], FULL.select(keep)
    images = {"Full array\n86 channels, full precision": hb.radar.image(x, FULL, "fft")}
    for title, method in (("Sparse and zero-filled", "fft"), ("Sparse and completed", "ml")):
        images[f"{title}\n36 channels, 8 one-bit comparisons"] = hb.radar.image(
            x[:, keep], sparse, method, 8, rng
        )
    report.save(image_plot.draw(images, range_m[shown], "m", 40, width=9), "room.png")


def main(trials: int = 10) -> None:
    saved = np.load(FOLDER / "cascade_room_ula86.npz")
    draw(saved["snapshots"], saved["range_m"])
    report.publish("image.md", "room", room_table(saved["snapshots"], trials))
    report.publish("image.md", "simulated", simulated_table(trials))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
