"""How well `calibrate` measures a board from one one-bit frame. Writes docs/calibration.md."""

import sys
from contextlib import suppress

import numpy as np

from bench.report import publish, table
from hankelbit.radar import calibrate
from tests.scenes.reflector import DITHERS, RADAR, antenna_gains, compared, echo, errors

SNRS_DB = (-5, 5, 25)


def cell(dither: str, snr_db: float, trials: int) -> str:
    found = []
    for rng in map(np.random.default_rng, range(1000, 1000 + trials)):
        gains, range_m = antenna_gains(rng), rng.uniform(1.5, 9)
        bits = compared(echo(range_m, gains), snr_db, dither, rng)
        with suppress(ValueError):
            found.append(errors(calibrate(RADAR, bits, range_m=range_m), gains))
    phases, sizes = np.transpose(found)
    refused = f"; {trials - len(found)} refused" * (len(found) < trials)
    return f"{np.median(phases):.1f}° ({phases.max():.1f}°), {np.median(sizes):.1f} dB{refused}"


def main(trials: int) -> None:
    rows = [[name.capitalize(), *(cell(name, snr, trials) for snr in SNRS_DB)] for name in DITHERS]
    header = ["Dither", *(f"{snr} dB".replace("-", "−") for snr in SNRS_DB)]
    publish("calibration.md", "one-bit", table(header, rows))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
