"""Settings that a frame contradicts, each with the option that mends it."""

import numpy as np

from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.radar.hardware.calibration import Calibration, correction
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.health.settings import Settings, better_settings, preset_name

# Cells below this may be noise, and prove nothing. Nor do those whose snapshot is mostly the noise
# that the receivers share.
MIN_SNR_DB = 12
# The transmitter leaks into the first few range bins, at least this far above the static floor.
LEAKAGE_BINS, LEAKAGE_OVER_FLOOR = 3, 100
# Leakage at the far end shows swapped I and Q only if it peaks within this distance of zero range
# (or in the first bin), and is this many times stronger than the median echo.
# The leakage of a measured cascade peaks at 0.18 m.
LEAKAGE_M, LEAKAGE_OVER_ECHO = 0.25, 4
# Leakage a fifth of a bin from zero range is this many times stronger on its own side of zero than
# on the other. The first ratio holds with the ADC's offset left in, and the second without it.
LEAKAGE_SIDES, LEAKAGE_SIDES_WITHOUT_OFFSET = 3, 1.2
# TI's receivers pass beat frequencies up to this share of the sample rate.
PASS_BAND = 0.9
# Without leakage, a swap is reported if this many separate ranges all lie in the last third, with
# one of them beyond the pass band. Uniformly drawn ranges do so in one such scene of 300, and real
# ranges crowd the near end.
FAR_RANGES, FAR = 5, 2 / 3
# With two ranges beyond the pass band, this many are enough.
FAR_RANGES_WITH_TWO_BEYOND = 4
# A mixer's image is tens of decibels below its echo.
IMAGE_OVER_ECHO = 10

WORSE = (
    "the calibration makes the echoes fit far worse than none does, so the angles are wrong. It "
    "may be another unit's, or from other chirps"
)
POOR_AMPLITUDES = (
    "the echoes fit the calibration's phases alone far better than with its amplitudes, which may "
    "have held only for its reflector: give --phases-only (calibration.phases_only()), or "
    "calibrate again"
)
SWAPPED = (
    "I and Q seem to be swapped, which mirrors range, velocity and angle: {}. Give the other "
    "--iq-order, qi for iq or iq for qi (iq_order= in open_capture)"
)


def setting_findings(
    radar: Radar,
    calibration: Calibration | None,
    spectrum: Array,
    cells: core.Cells,
    live: Array | None,
) -> dict[str, str]:
    """At most one warning, since the first mistake spoils the evidence for the next.

    `cells` must cover all range bins of `spectrum`, those of the image band too.
    """
    cells = cells.select(np.flatnonzero((cells.snr_db > MIN_SNR_DB) & ~cells.buried))
    if sign := _mirrored(radar, calibration, spectrum, cells):
        return {"iq order": SWAPPED.format(sign)}
    last = radar.waveform.n_samples * (0.5 if radar.waveform.image_band else PASS_BAND)
    in_range = (cells.range_bin >= LEAKAGE_BINS) & (cells.range_bin < last)
    echoes = cells.select(np.flatnonzero(in_range))
    better = better_settings(radar, calibration, echoes, live)
    if not better:
        return {}
    if better[0][0] == radar and better[0][1] is not None:
        return {"calibration": POOR_AMPLITUDES}
    remedies = ", or ".join(_remedy(radar, other) for other in better)
    if better[0][0] == radar:
        return {"calibration": f"{WORSE}: {remedies}"}
    key = "firing order" if better[0][0].board == radar.board else "board"
    return {key: f"the echoes fit another {key} far better, so the angles are wrong: {remedies}"}


def _remedy(radar: Radar, settings: Settings) -> str:
    other = settings[0]
    if other == radar and settings[1] is not None:
        return "give --phases-only (calibration.phases_only())"
    if other == radar:
        return "calibrate again, or go without --calibration and compRangeBiasAndRxChanPhase"
    if other.board != radar.board:
        name = preset_name(other.board)
        return f'give --board {name} (Radar("{name}", …))'
    order = ",".join(map(str, other.tx_order))
    return f"give --tx-order {order} (tx_order={tuple(other.tx_order)} in Waveform)"


def _mirrored(
    radar: Radar, calibration: Calibration | None, spectrum: Array, cells: core.Cells
) -> str | None:
    """The evidence that the beat frequencies are negative, in words, or None if there is none."""
    if radar.waveform.real_samples:
        return None
    samples = radar.waveform.n_samples
    from_zero = np.minimum(cells.range_bin, samples - cells.range_bin)
    clear = cells.select(np.flatnonzero(from_zero > LEAKAGE_BINS))
    where = clear.range_bin / samples
    if not where.size:  # with no other echo, apparent leakage may be a single far target
        return None
    power = np.mean(np.abs(clear.snapshots) ** 2, axis=1, dtype=float)
    if radar.waveform.image_band:
        swapped = power[where > 0.5].sum() > IMAGE_OVER_ECHO * power[where <= 0.5].sum()
        return "the echoes lie in the image band" if swapped else None
    side, peak_bin, strength = _leakage(radar, calibration, spectrum[0])
    near = peak_bin <= max(1, LEAKAGE_M / radar.range_bin_m)
    if side < 0 and near and strength > LEAKAGE_OVER_ECHO * np.median(power):
        return "the transmitter's leakage lies at the far end of the range"
    if side > 0 or where.min() < FAR:
        return None
    # Neighbouring bins may belong to one long vehicle.
    bins = np.unique(clear.range_bin)
    separate = bins[np.diff(bins, append=2 * samples) > 2]
    beyond = np.count_nonzero(separate > PASS_BAND * samples)
    if beyond and separate.size >= (FAR_RANGES if beyond == 1 else FAR_RANGES_WITH_TWO_BEYOND):
        return "all echoes crowd the far end of the range, where a receiver passes little"
    return None


def _leakage(
    radar: Radar, calibration: Calibration | None, static: Array
) -> tuple[int, int, float]:
    """Looks for a strong static echo next to zero range.

    Returns its side of zero as ±1, its distance in bins and its power, or zeros if there is none.
    """
    if static.shape[-1] < 8 * LEAKAGE_BINS:
        return 0, 0, 0
    if calibration is not None:
        # Taking off the range bias can move true leakage below zero.
        applied = correction(calibration, radar, np.arange(static.shape[-1]))
        static = np.fft.fft(np.fft.ifft(static) / applied)
    static = static.reshape(-1, static.shape[-1]).astype(np.complex128)
    power = np.mean(np.abs(static) ** 2, axis=0)
    # The Hann window puts minus half of a constant into each neighbour of bin 0.
    static[:, [1, -1]] += static[:, :1] / 2
    bare = np.mean(np.abs(static) ** 2, axis=0)
    for side in (1, -1):
        own = side * np.arange(1, LEAKAGE_BINS + 1)
        if (
            power[own].max() > max(LEAKAGE_OVER_FLOOR * np.median(power), power[own[-1] + side])
            and power[own].sum() > LEAKAGE_SIDES * power[-own].sum()
            and bare[own].sum() > LEAKAGE_SIDES_WITHOUT_OFFSET * bare[-own].sum()
        ):
            return side, 1 + int(power[own].argmax()), float(max(power[0], *power[own]))
    return 0, 0, 0
