"""The chirps of one frame, and the order in which the transmitters fire."""

from collections.abc import Sequence
from dataclasses import dataclass

from hankelbit import _checks as check
from hankelbit.radar.hardware.boards import integer_tuple


@dataclass(frozen=True, kw_only=True)
class Waveform:
    """The chirps of one frame. In each loop, the transmitters fire one after the other.

    Parameters
    ----------
    start_frequency_hz
        Where the ramp starts.
    slope_hz_per_s
        How fast it rises.
    sample_rate_hz
        Of the samples, complex or real.
    n_samples
        The samples in a chirp.
    n_loops
        The loops in a frame.
    chirp_period_s
        From one chirp to the next: idle time plus ramp time.
    adc_start_s
        From the start of the ramp to the first sample.
    tx_order
        ``(chirps in a loop,)``: the transmitter of each, counted from 0. By default all, in rising
        order.
    rx_enabled
        ``(receivers,)``: those that are recorded, counted from 0. By default all.
    chirp_phases_deg
        ``(chirps in a loop,)``: the phase that the transmitter adds to the samples of each. By
        default none.
    image_band
        Whether the upper half of the beat spectrum is the mixer's image, as in TI's "complex 2x".
    frame_period_s
        From one frame to the next, if known.
    real_samples
        Whether the receivers give real samples, which reach half the range. Raw words need this to
        be read; an array shows it by its dtype.
    """

    start_frequency_hz: float
    slope_hz_per_s: float
    sample_rate_hz: float
    n_samples: int
    n_loops: int
    chirp_period_s: float
    adc_start_s: float = 0
    tx_order: Sequence[int] | None = None
    rx_enabled: Sequence[int] | None = None
    chirp_phases_deg: Sequence[float] | None = None
    image_band: bool = False
    frame_period_s: float | None = None
    real_samples: bool = False

    def __post_init__(self) -> None:
        # These limits are wide enough for any radar, and narrow enough to catch a wrong unit.
        for name, low, high in (
            ("start_frequency_hz", 1e6, 1e13),
            ("slope_hz_per_s", 1e6, 1e18),
            ("sample_rate_hz", 1e2, 1e12),
            ("chirp_period_s", 1e-9, 1),
            ("adc_start_s", 0, 1),
        ):
            value = check.number(name, getattr(self, name))
            if not low <= value <= high:
                raise ValueError(f"{name} must be from {low:g} to {high:g}, got {value:g}")
        check.integer("n_samples", self.n_samples, 8, 2**16)
        check.integer("n_loops", self.n_loops, 1, 2**16)
        sampled_s = self.adc_start_s + self.n_samples / self.sample_rate_hz
        if sampled_s > 1.001 * self.chirp_period_s:
            raise ValueError(
                f"sampling ends {sampled_s * 1e6:g} µs into the ramp, "
                f"but the chirp period is {self.chirp_period_s * 1e6:g} µs"
            )
        for name in ("tx_order", "rx_enabled"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, integer_tuple(name, getattr(self, name)))
                if not getattr(self, name):
                    raise ValueError(f"{name} names no antenna")
        if self.chirp_phases_deg is not None:
            phases = check.real_array("chirp_phases_deg", self.chirp_phases_deg, [1])
            object.__setattr__(self, "chirp_phases_deg", tuple(phases.tolist()))
        if self.frame_period_s is not None:
            check.positive("frame_period_s", self.frame_period_s)

    @property
    def centre_frequency_hz(self) -> float:
        """In the middle of the sampled part of the ramp."""
        middle_s = self.adc_start_s + self.n_samples / (2 * self.sample_rate_hz)
        return self.start_frequency_hz + self.slope_hz_per_s * middle_s
