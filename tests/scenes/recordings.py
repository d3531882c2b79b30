"""Measured snapshots and frames, and how well one bit does on them."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.signal import find_peaks

import hankelbit as hb
from hankelbit.io import open_capture, read_calibration, read_snapshots
from hankelbit.radar import BOARDS, Board, Processor, Radar, Waveform, range_doppler, simulate_frame
from tests.scenes.line import Array, Rng

FOLDER = Path(os.environ.get("HANKELBIT_DATA", Path(__file__).resolve().parents[3] / "shared/data"))
FULL = hb.LinearArray(range(86))
SINGLE_CHIP = Radar(
    "awr1642",
    Waveform(
        start_frequency_hz=77.4201e9,
        slope_hz_per_s=60e12,
        sample_rate_hz=2.5e6,
        n_samples=128,
        n_loops=128,
        chirp_period_s=92e-6,
    ),
)
# The reference angles assume half-wavelength spacing. The file holds no timing, and needs none.
ROOM = Radar(
    Board(BOARDS["cascade"].tx, BOARDS["cascade"].rx, elevated_tx=(0, 1, 2)),
    Waveform(
        start_frequency_hz=77e9,
        slope_hz_per_s=78.986e12,
        sample_rate_hz=8e6,
        n_samples=256,
        n_loops=1,
        chirp_period_s=45e-6,
        tx_order=range(11, -1, -1),
    ),
)


def snapshots() -> dict[str, tuple[Array, list[float]]]:
    """The measured snapshots, each with the angles of a least-squares fit to its exact samples."""
    room = read_snapshots(FOLDER / "cascade_room_ula86.npz", 86)
    return {
        "two reflectors": (read_snapshots(FOLDER / "cascade_two_reflectors.mat", 86), [0.0, 7.0]),
        "room, 4.99 m": (room[84], [0.0]),
        "room, 2.67 m": (room[45], [-28.35]),
        "room, 6.53 m": (room[110], [9.56]),
    }


def thinning(rng: Rng) -> Array:
    """Draws 36 of the 86 channels, including the first and the last."""
    return np.sort(np.r_[0, 85, 1 + rng.choice(84, 34, replace=False)])


def score(
    x: Array,
    reference: list[float],
    trials: int,
    method: str = "ml",
    given: bool = True,
    **dither: object,
) -> tuple[float, float]:
    """The share of trials with the strongest targets within 0.4°, and the mean count of others."""
    hits, others = [], []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        keep = thinning(rng)
        bits = hb.quantize(x[keep], FULL.select(keep), rng=rng, **dither)
        result = hb.estimate(bits, len(reference) if given else None, method)
        top = np.sort(result.azimuth_deg[np.argsort(-np.abs(result.amplitudes))[: len(reference)]])
        hits.append(top.size == len(reference) and np.abs(top - reference).max() < 0.4)
        others.append(result.n_targets - top.size)
    return float(np.mean(hits)), float(np.mean(others))


def single_chip_frame() -> Array:
    path = FOLDER / "awr_2tx4rx_frame.npy"
    return open_capture(path, SINGLE_CHIP, axes="loop,channel,sample")[0]


def room_frame() -> Array:
    """The ADC samples behind the calibration file's range FFT, with its window divided out."""
    saved = loadmat(FOLDER / "cascade_calibration.mat", simplify_cells=True)
    samples = np.fft.ifft(saved["calibResult"]["Rx_fft"].T)[..., :256] / np.hanning(258)[1:-1]
    return samples[None, ROOM.tx_order]


# By range bin: both angles of one target, fitted to all 192 channels at full precision.
CELL_REFERENCES = {84: (0.00, 0.06), 45: (-28.31, -0.78), 110: (9.55, -1.12), 153: (-23.58, -14.22)}


def cascade_errors(range_bin: int, trials: int) -> Array:
    """The strongest target's errors in azimuth and elevation, as ``(trials, 2)``.

    The estimate uses all 192 channels, with 8 comparisons each.
    """
    rows = dict(enumerate((6, 4, 1)))
    array = hb.PlanarArray.mimo(
        [(ROOM.board.tx[t], rows.get(t, 0)) for t in ROOM.tx_order], [(r, 0) for r in ROOM.board.rx]
    )
    calibration = read_calibration(FOLDER / "cascade_calibration.mat")
    x = range_doppler(ROOM, room_frame(), calibration)[0, :, :, range_bin].ravel()
    result = hb.estimate(
        hb.quantize(np.tile(x, (trials, 1)), array, "stratified", comparisons=8, rng=0)
    )
    strongest = np.arange(trials), np.nan_to_num(np.abs(result.amplitudes)).argmax(axis=1)
    found = np.column_stack([result.azimuth_deg[strongest], result.elevation_deg[strongest]])
    return found - CELL_REFERENCES[range_bin]


def strongest_by_cell(points: Array) -> dict[tuple[int, int], float]:
    """The strongest direction of each (Doppler bin, range bin), from the strongest cell down."""
    angles: dict[tuple[int, int], float] = {}
    for point in np.sort(points, order="power_db")[::-1]:
        angles.setdefault(point[["doppler_bin", "range_bin"]].item(), point["azimuth_deg"])
    return angles


def one_bit_agreement(frame: Array, draws: int) -> float:
    """The share of dithers that keep the two strongest cells, with their angles within 1.5°."""
    reference = list(strongest_by_cell(Processor(SINGLE_CHIP)(frame)).items())[:2]
    hits = []
    for seed in range(draws):
        found = strongest_by_cell(Processor(SINGLE_CHIP, quantize="adc", seed=seed)(frame))
        hits.append(all(abs(found.get(cell, np.inf) - angle) < 1.5 for cell, angle in reference))
    return float(np.mean(hits))


def azimuth_at(points: Array, range_m: float) -> float:
    """The azimuth of the strongest point within one range bin of `range_m`."""
    near = points[np.abs(points["range_m"] - range_m) < ROOM.range_bin_m]
    return float(near["azimuth_deg"][near["power_db"].argmax()])


def chirps(
    ghz: float,
    slope: float,
    ksps: float,
    samples: int,
    loops: int,
    period_us: float,
    **more: object,
) -> Waveform:
    return Waveform(
        start_frequency_hz=ghz * 1e9,
        slope_hz_per_s=slope * 1e12,
        sample_rate_hz=ksps * 1e3,
        n_samples=samples,
        n_loops=loops,
        chirp_period_s=period_us * 1e-6,
        **more,
    )


def walker_trials(trials: int, seed: int = 0) -> tuple[int, int]:
    """Counts the slices with a false fast point, and those that unfold an added fast echo.

    Each slice of the measured walkers has its own phase errors of 3°. Two thirds of the slices
    have one-bit samples or snapshots.
    """
    whole, rng = single_chip_frame(), np.random.default_rng(seed)
    snapshot = {"quantize": "snapshot", "dither": "stratified", "comparisons": 8, "delta": "auto"}
    receivers = [{}, {"quantize": "adc", "delta": "auto"}, snapshot]
    false = true = 0
    for trial in range(trials):
        loops = 128 >> trial % 3
        radar = Radar(SINGLE_CHIP.board, replace(SINGLE_CHIP.waveform, n_loops=loops))
        velocity = rng.choice([-1, 1]) * rng.uniform(6, 10)
        frame = 60 * simulate_frame(radar, 4.2, velocity, rng.uniform(-30, 30), 60, rng=rng)
        frame += whole[rng.integers(129 - loops) :][:loops]
        frame *= np.exp(1j * np.radians(3) * (rng.normal(size=(2, 1, 1)) + rng.normal(size=(4, 1))))
        points = Processor(radar, seed=trial, **receivers[trial // 3 % 3])(frame)
        added = np.abs(points["range_m"] - 4.2) < 0.2
        true += (added & (np.abs(points["velocity_mps"] - velocity) < 0.5)).any()
        false += (~added & (points["folds"] != 0) & ~points["doubtful"]).any()
    return int(false), int(true)


def trusted_in_room() -> tuple[int, float]:
    """The count of trusted points in the last tenth of the range, and the others' mean per frame.

    That last tenth holds only I/Q images, so every point there is false.
    """
    radar = Radar("awr1843", chirps(77, 70.15, 10000, 512, 1, 64, tx_order=(1, 0, 2)))
    frames = open_capture(FOLDER / "captures/room_1843.bin", radar)
    points = np.concatenate(list(Processor(radar).stream(frames)))
    far = points["range_bin"][~points["doubtful"]] > 0.9 * 512
    return int(far.sum()), float((~far).sum() / len(frames))


def static_peaks_found() -> float:
    """The share of the range profile's peaks that get a point.

    A peak counts if it is 6 dB prominent and within 15 dB of the highest.
    """
    radar = Radar("awr1642", chirps(77, 29.982, 10000, 256, 128, 160, tx_order=(0,)))
    processor, hits = Processor(radar), []
    for frame in open_capture(FOLDER / "captures/static_1tx.bin", radar):
        spectra = np.fft.fft(frame.mean(axis=0)[0] * np.hanning(256))[:, :230]
        profile = 10 * np.log10(np.mean(np.abs(spectra) ** 2, axis=0))
        peaks, _ = find_peaks(profile, profile[3:].max() - 15, prominence=6)
        bins = processor(frame)["range_bin"].astype(int)
        hits += [np.isin(bins, [peak - 1, peak, peak + 1]).any() for peak in peaks[peaks > 2]]
    return float(np.mean(hits))
