"""From TI's profiles and chirps to a waveform, with the user's corrections."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hankelbit.io.ti.settings import MAX_CHIRP_INDEX, TX_PER_CHIP, Chirp, Profile, Settings, bits
from hankelbit.radar.hardware.boards import integer_tuple
from hankelbit.radar.hardware.sensor import Waveform

REAL, COMPLEX_1X, COMPLEX_2X, PSEUDO_REAL = range(4)
PHASE_STEP_DEG = 5.625
# A beat sample's phase is the oscillator's minus the echo's, so a phase that is added at the
# transmitter appears negated. TI's beamforming script likewise negates the measured phases to match
# them to the settings.
PHASE_SIGN = -1


class LoopChirp(NamedTuple):
    """A chirp of the loop, with the transmitter that sends it and its profile."""

    number: int
    tx: int
    profile: int


def waveform_of(settings: Settings, changes: Mapping[str, Any]) -> Waveform:
    """The waveform with `changes` applied. A setting that they replace need not be valid."""
    if not REAL <= settings.adc_format <= PSEUDO_REAL:
        raise ValueError(f"the ADC's format must be 0 to 3, got {settings.adc_format}")
    for field, cause in settings.lacking.items():
        if field not in changes:
            raise ValueError(cause)
    if "rx_enabled" not in changes and not 0 < settings.rx_mask < 2**16:
        raise ValueError(f"the RX mask {settings.rx_mask} is out of range")
    fired = loop_chirps(settings, strict="tx_order" not in changes)
    used = {entry.profile for entry in fired} or set(settings.profiles)
    if not used or not used <= settings.profiles.keys():
        raise ValueError(
            f"profile {min(used - settings.profiles.keys(), default=0)} is not defined"
        )
    profiles = [settings.profiles[number] for number in sorted(used)]
    if len({profile.rx_gain for profile in profiles}) > 1:
        raise ValueError("the frame mixes profiles of different RX gain, which is not supported")
    fields, *others = (_ramp(profile) | dict(changes) for profile in profiles)
    if any(other != fields for other in others):
        raise ValueError("the frame mixes different profiles, which is not supported")
    order = integer_tuple("tx_order", changes.get("tx_order", [entry.tx for entry in fired]))
    if "chirp_phases_deg" not in changes:
        fields["chirp_phases_deg"] = _phases_deg(settings, fired, order, profiles[0])
    configured: dict[str, Any] = {
        "n_loops": settings.n_loops,
        "tx_order": order,
        "rx_enabled": bits(settings.rx_mask),
        "image_band": settings.adc_format == COMPLEX_2X,
        "real_samples": settings.real_buffer or settings.adc_format in (REAL, PSEUDO_REAL),
        "frame_period_s": settings.frame_period_ms / 1e3 if settings.frame_period_ms > 0 else None,
    }
    return Waveform(**configured | fields)


def loop_chirps(settings: Settings, strict: bool) -> list[LoopChirp]:
    """The chirps of a loop. Unless `strict`, one may be undefined or use several transmitters."""
    first, last = settings.frame_chirps
    if strict and not 0 <= first <= last <= MAX_CHIRP_INDEX:
        raise ValueError(f"the frame runs from chirp {first} to {last}; they go from 0 to 511")
    fired = []
    for index in range(max(first, 0), min(last, MAX_CHIRP_INDEX) + 1):
        # A later definition of a chirp replaces an earlier one on the same chip.
        chirps: dict[int, Chirp] = {
            c.device: c for c in settings.chirps if c.first <= index <= c.last
        }
        if strict and not chirps:
            raise ValueError(f"the frame uses chirp {index}, which is not defined")
        if any(chirp.varied for chirp in chirps.values()):
            raise ValueError(f"chirp {index} departs from its profile, which is not supported")
        firing = [
            LoopChirp(index, TX_PER_CHIP * device + bit, chirp.profile)
            for device, chirp in chirps.items()
            for bit in bits(chirp.tx_mask)
        ]
        if strict and len(firing) != 1:
            raise ValueError(
                f"chirp {index} fires {len(firing)} transmitters; time division needs exactly one, "
                "and phase coding (BPM) is not supported"
            )
        fired += firing
    return fired


def _ramp(profile: Profile) -> dict[str, Any]:
    return {
        "start_frequency_hz": profile.start_ghz * 1e9,
        "slope_hz_per_s": profile.slope_mhz_per_us * 1e12,
        "sample_rate_hz": profile.rate_ksps * 1e3,
        "n_samples": profile.samples,
        "chirp_period_s": (profile.idle_us + profile.ramp_us) / 1e6,
        "adc_start_s": profile.adc_start_us / 1e6,
    }


def _phases_deg(
    settings: Settings, fired: list[LoopChirp], order: Sequence[int], usual: Profile
) -> list[float] | None:
    _refuse_phase_codes(settings, fired)
    own = [(entry.tx, _phase_deg(settings.profiles[entry.profile], entry.tx)) for entry in fired]
    phases = [phase for _, phase in own]
    if list(order) != [tx for tx, _ in own]:
        if len(set(own)) > len(dict(own)):
            raise ValueError(
                "a transmitter has several TX phases, so another firing order needs "
                "--chirp-phases-deg"
            )
        phases = [dict(own).get(tx, _phase_deg(usual, tx)) for tx in order]
    if any((phase - phases[0]) % 180 for phase in phases):
        warnings.warn(
            "the sign of the profile's TX phases has not been checked on hardware; state them as "
            f"--chirp-phases-deg {','.join(f'{phase:g}' for phase in phases)} if a known "
            "reflector then comes out right, or else negated",
            stacklevel=2,
        )
    return phases if any(phases) else None


def _phase_deg(profile: Profile, tx: int) -> float:
    """A transmitter's phase. The word has a byte for each, whose upper six bits hold the phase."""
    steps = profile.phase_word >> (8 * (tx % TX_PER_CHIP) + 2) & 63
    return PHASE_SIGN * steps * PHASE_STEP_DEG % 360


def _refuse_phase_codes(settings: Settings, fired: list[LoopChirp]) -> None:
    for entry in fired:
        device, tx = divmod(entry.tx, TX_PER_CHIP)
        latest = {
            code.name: code
            for code in settings.phase_codes
            if code.device == device and code.first <= entry.number <= code.last
        }
        for code in latest.values():
            if code.shifted[tx]:
                raise ValueError(
                    f"{code.name} codes chirp {entry.number} by phase (BPM or a phase shift); with "
                    "one transmitter a chirp, give each chirp's phase as --chirp-phases-deg"
                )
