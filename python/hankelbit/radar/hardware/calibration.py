"""The gain and the delay by which each channel differs from an ideal one."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._checks import Array
from hankelbit.radar.hardware.boards import SPEED_OF_LIGHT_MPS, checked_tx_offset
from hankelbit.radar.hardware.sensor import Radar, path_lengths_m

# Offsets this close count as the same. At 1 m, the difference tilts a wavefront by 0.06°.
SAME_OFFSET_M = 1e-3


@dataclass(frozen=True, eq=False, init=False)
class Calibration:
    """How each channel of one unit differs from an ideal one.

    The arrays are ``(transmitters, receivers)`` of the whole board, in the board's own order.

    Parameters
    ----------
    gains
        The complex response to a far reflector at 0°, at the first sample of a chirp.
    delays_s
        The extra delay, which shifts the beat frequency by the slope times itself; 0 by default.
    range_bias_m
        By how much every range reads too long.
    measured
        False for the channels that it does not cover. By default it covers all.
    band_hz
        The first and last sampled frequency of the chirp it was measured with, if known.
    holds_signs
        Whether `gains` include the board's sign flips. None means that they do, unless all are
        real and positive.
    tx_offset_m
        The board's offset when it was measured, whose parallax has been removed from `gains`. None
        if no offset was stated.
    reflector_range_m
        Given if `gains` are the raw echo of a reflector at 0° and this range, as in TI's cascade
        files. That wavefront's curvature and parallax are then removed when they are applied.
    """

    gains: Array
    delays_s: Array
    range_bias_m: float = 0.0
    measured: Array | None = None
    band_hz: tuple[float, float] | None = None
    holds_signs: bool | None = True
    # Pickles of earlier releases lack these two fields, and then find the class's defaults.
    tx_offset_m: tuple[float, float] | None = None
    reflector_range_m: float | None = None

    def __init__(
        self,
        gains: ArrayLike,
        delays_s: ArrayLike | None = None,
        *,
        range_bias_m: float = 0.0,
        measured: ArrayLike | None = None,
        band_hz: tuple[float, float] | None = None,
        holds_signs: bool | None = True,
        tx_offset_m: ArrayLike | None = None,
        reflector_range_m: float | None = None,
    ) -> None:
        known = check.complex_array("gains", gains, [2]).astype(np.complex128)
        if not known.all():
            tx, rx = np.argwhere(known == 0)[0]
            raise ValueError(f"the gain of TX {tx} and RX {rx}, counted from 0, is zero")
        delays = check.real_array(
            "delays_s", np.zeros(known.shape) if delays_s is None else delays_s
        )
        covered = check.real_array(
            "measured", np.ones(known.shape) if measured is None else measured
        ).astype(bool)
        for name, values in (("delays_s", delays), ("measured", covered)):
            if values.shape != known.shape:
                raise ValueError(f"{name} has shape {values.shape}, but gains has {known.shape}")
        if not covered.any():
            raise ValueError("the calibration covers no channel")
        if band_hz is not None:
            band = check.real_array("band_hz", band_hz)
            if band.shape != (2,) or not 0 < band[0] < band[1]:
                raise ValueError(f"band_hz must be (low, high), got {band.tolist()}")
            band_hz = float(band[0]), float(band[1])
        if holds_signs not in (True, False, None):
            raise TypeError(f"holds_signs must be True, False or None, got {holds_signs!r}")
        if reflector_range_m is not None:
            reflector_range_m = check.positive("reflector_range_m", reflector_range_m)
            if tx_offset_m is not None:
                raise ValueError(
                    "give tx_offset_m or reflector_range_m: the gains either still hold the "
                    "reflector's parallax, or they do not"
                )
        vars(self).update(
            gains=check.read_only(known),
            delays_s=check.read_only(delays),
            range_bias_m=check.number("range_bias_m", range_bias_m),
            measured=None if covered.all() else check.read_only(covered),
            band_hz=band_hz,
            holds_signs=None if holds_signs is None else bool(holds_signs),
            tx_offset_m=None if tx_offset_m is None else checked_tx_offset(tx_offset_m),
            reflector_range_m=reflector_range_m,
        )

    def phases_only(self) -> "Calibration":
        """The same calibration, but with every gain's magnitude set to 1.

        A reflector's amplitudes also hold the antennas' patterns and the echo from the floor, which
        other targets do not share. Its phases and delays suffer less from those.

        Examples
        --------
        >>> Calibration([[2j, -0.5]]).phases_only().gains
        array([[ 0.+1.j, -1.+0.j]])
        """
        return replace(self, gains=self.gains / np.abs(self.gains))


def sampled_hz(radar: Radar) -> Array:
    """The ramp's frequency at each sample of a chirp."""
    chirps = radar.waveform
    ramp_s = chirps.adc_start_s + np.arange(chirps.n_samples) / chirps.sample_rate_hz
    return np.asarray(chirps.start_frequency_hz + chirps.slope_hz_per_s * ramp_s)


def channel_names(flagged: Array) -> str:
    """Names the channels of a ``(transmitters, receivers)`` mask, by whole antennas if it can."""
    tx, rx = np.asarray(flagged.all(axis=1)), np.asarray(flagged.all(axis=0))
    names = [f"TX {k}" for k in np.flatnonzero(tx)] + [f"RX {k}" for k in np.flatnonzero(rx)]
    names += [f"TX {t} with RX {r}" for t, r in np.argwhere(flagged & ~tx[:, None] & ~rx)]
    more = f" and {len(names) - 4} more" if len(names) > 4 else ""
    return f"{', '.join(names[:4])}{more} (counted from 0)"


def correction(
    calibration: Calibration | None, radar: Radar, sample: ArrayLike | None = None
) -> Array:
    """What to multiply these samples of each chirp by, by default the middle one.

    ``(chirps in a loop, receivers)``, and then the shape of `sample`.
    """
    first, turns = correction_ramps(calibration, radar)
    at = np.asarray(radar.waveform.n_samples // 2 if sample is None else sample)
    return np.asarray(np.exp(2j * np.pi * np.multiply.outer(turns, at)).T * first.T).T


def correction_ramps(calibration: Calibration | None, radar: Radar) -> tuple[Array, Array]:
    """Each channel's factor at the first sample, and its phase step per sample, in turns.

    The factors also remove the transmitters' phases, and the board's sign flips unless the
    calibration's gains already hold them.
    """
    if calibration is None:
        calibration = Calibration(radar.board.channel_signs)
    check.instance("calibration", calibration, Calibration)
    used, hz = np.ix_(radar.tx_order, radar.rx_enabled), sampled_hz(radar)
    covered = _checked_cover(calibration, radar)
    gains = calibration.gains / np.median(np.abs(calibration.gains[covered]))
    holds_signs = calibration.holds_signs
    if not (has_phases(calibration.gains) if holds_signs is None else holds_signs):
        gains = gains * radar.board.channel_signs
    first_hz = hz[0] if calibration.band_hz is None else calibration.band_hz[0]
    delays_s = calibration.delays_s[used] + 2 * calibration.range_bias_m / SPEED_OF_LIGHT_MPS
    first = np.exp(-2j * np.pi * delays_s * (hz[0] - first_hz)) / (
        gains[used] * radar.chirp_phasors
    )
    if (range_m := calibration.reflector_range_m) is not None:
        excess_m = path_lengths_m(radar, np.array([0, range_m, 0])) - 2 * range_m
        first *= np.exp(2j * np.pi * excess_m / radar.wavelength_m)
    return first, -delays_s * radar.waveform.slope_hz_per_s / radar.waveform.sample_rate_hz


def _checked_cover(calibration: Calibration, radar: Radar) -> Array:
    """Checks that the calibration suits this radar, and returns the channels that it covers."""
    tx, rx = calibration.gains.shape
    if (tx, rx) != (len(radar.board.tx), len(radar.board.rx)):
        raise ValueError(
            f"the calibration is for {tx} TX and {rx} RX, "
            f"but the board has {len(radar.board.tx)} and {len(radar.board.rx)}"
        )
    covered = np.ones((tx, rx), bool) if calibration.measured is None else calibration.measured
    used = np.ix_(radar.tx_order, radar.rx_enabled)
    if not covered[used].all():
        needed = np.zeros_like(covered)
        needed[used] = True
        lacking = ~covered & (needed.any(axis=1, keepdims=True) | needed.any(axis=0))
        raise ValueError(
            f"the calibration was measured without {channel_names(lacking)}; "
            "calibrate again with every antenna that this capture uses"
        )
    if abs(calibration.range_bias_m) >= radar.max_range_m / 2:
        raise ValueError(
            f"the calibration's range bias is {calibration.range_bias_m:g} m, "
            f"but the radar reaches only {radar.max_range_m:.3g} m; it must be in metres"
        )
    if calibration.band_hz is not None:
        (low, high), centre = calibration.band_hz, radar.waveform.centre_frequency_hz
        if not low <= centre <= high:
            warnings.warn(
                f"the calibration was measured from {low / 1e9:.2f} to {high / 1e9:.2f} GHz, but "
                f"these chirps centre on {centre / 1e9:.2f} GHz, where its phases may not hold; "
                "calibrate again with these chirps",
                stacklevel=1,
            )
    _check_offset(calibration, radar)
    return covered


def _check_offset(calibration: Calibration, radar: Radar) -> None:
    """Warns if the gains hold a parallax that the board's stated offset rules out."""
    stated, removed = radar.board.tx_offset_m, calibration.tx_offset_m
    # Gains that were not measured by `calibrate` are taken for those of a far reflector.
    from_reflector = removed is not None or calibration.band_hz is not None
    if stated is None or not from_reflector or calibration.reflector_range_m is not None:
        return
    # Turning the board upside down negates the offset, and keeps the calibration.
    apart_m = np.linalg.norm(np.outer([1, -1], stated) - (removed or (0, 0)), axis=1).min()
    if apart_m > SAME_OFFSET_M:
        then = "without one" if removed is None else f"with {removed}"
        warnings.warn(
            f"the board's tx_offset_m is {stated}, but the calibration was measured {then}, so it "
            "holds its reflector's parallax, which can pass for a high velocity; calibrate again "
            "with this offset",
            stacklevel=1,
        )


def has_phases(gains: Array) -> bool:
    """Whether any gain has a phase, as measured gains do.

    Measured gains include the board's sign flips, because TI's demo equalises the raw channels.
    """
    return bool((np.angle(gains) != 0).any())
