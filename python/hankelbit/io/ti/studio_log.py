"""The calls in the …_LogFile.txt that mmWave Studio writes beside a capture."""

import re

from hankelbit.io.ti.settings import (
    ADVANCED,
    Chirp,
    Command,
    PhaseCode,
    Profile,
    Settings,
    refuse_other_packets,
)

CALL = re.compile(r"\bAPI\s*:\s*(\w+)\s*,(.*)")
# The synthesiser's frequency step is 2⁻²⁶ of this many GHz, in the 77 GHz and in the 60 GHz
# devices.
SCALE_77_GHZ, SCALE_60_GHZ = 3.6, 2.7
SYNTHESISER_STEPS = 2**26
SLOPE_STEPS_PER_US = 900
# Read with the 77 GHz scale, 60 GHz looks like 80 GHz, and no 77 GHz device starts above 81 GHz. A
# start between these limits can therefore be of either kind.
SHARED_STARTS_GHZ = (79.99, 81.01)
TIME_STEP_US, PERIOD_STEP_MS = 0.01, 5e-6

Calls = dict[str, list[Command]]


def from_log(text: str) -> Settings:
    calls: Calls = {}
    for line, content in enumerate(text.split("\n"), start=1):
        if match := CALL.search(content):
            words = [match[1], *(word.strip() for word in match[2].rstrip(', \t"').split(","))]
            calls.setdefault(match[1].lower(), []).append(Command(line, words))

    def every(name: str) -> list[Command]:
        if name.lower() not in calls:
            raise ValueError(f"it is an mmWave Studio log without a call of {name}")
        return calls[name.lower()]

    def last(name: str, k: int, default: int) -> int:
        return calls[name][-1].whole(k) if name in calls else default

    _refuse_advanced_frames(calls)
    refuse_other_packets("DataPathConfig", last("datapathconfig", 2, 1))
    profiles = {call.whole(1): call for call in every("ProfileConfig")}
    scale = _scale_ghz(calls, every("ProfileConfig")[-1])
    unknown_device = (
        "it does not say whether the device is a 60 or a 77 GHz one (select_chip_version)"
    )
    frame = every("FrameConfig")[-1]
    return Settings(
        {number: _profile(call, scale or SCALE_77_GHZ) for number, call in profiles.items()},
        [Chirp.of(call) for call in every("ChirpConfig")],
        (frame.whole(1), frame.whole(2)),
        n_loops=frame.whole(4),
        n_frames=frame.whole(3),
        rx_mask=every("ChannelConfig")[-1].whole(2),
        adc_bits_code=last("adcoutconfig", 1, last("datafmtconfig", 2, 2)),
        adc_format=last("adcoutconfig", 2, last("datafmtconfig", 3, 1)),
        iq_swapped=last("datafmtconfig", 4, 0) != 0,
        real_buffer=last("datafmtconfig", 3, 1) == 0,
        lane_mask=last("laneconfig", 1, 0),
        interleaved=last("datafmtconfig", 5, 1) == 0 if "datafmtconfig" in calls else None,
        frame_period_ms=frame.real(5) * PERIOD_STEP_MS,
        phase_codes=_phase_codes(calls),
        lacking={}
        if scale
        else dict.fromkeys(("start_frequency_hz", "slope_hz_per_s"), unknown_device),
    )


def _refuse_advanced_frames(calls: Calls) -> None:
    """Refuses advanced frames. Studio also logs an ordinary frame as one with one subframe."""
    ordinary = calls["frameconfig"][-1].line if "frameconfig" in calls else 0
    for call in calls.get("advancedframeconfig", [])[-1:]:
        if call.line > ordinary and (not ordinary or call.whole(1) > 1):
            raise ValueError(f"line {call.line}, {call.words[0]}: {ADVANCED}")


def _scale_ghz(calls: Calls, profile: Command) -> float | None:
    start_ghz = profile.real(2) * SCALE_77_GHZ / SYNTHESISER_STEPS
    chip = "".join(calls["select_chip_version"][-1].words) if "select_chip_version" in calls else ""
    if start_ghz > SHARED_STARTS_GHZ[1] or re.search("6[48](43|xx)", chip, re.IGNORECASE):
        return SCALE_60_GHZ
    return SCALE_77_GHZ if chip or start_ghz < SHARED_STARTS_GHZ[0] else None


def _profile(call: Command, scale_ghz: float) -> Profile:
    step_ghz = scale_ghz / SYNTHESISER_STEPS
    return Profile(
        start_ghz=call.real(2) * step_ghz,
        idle_us=call.real(3) * TIME_STEP_US,
        adc_start_us=call.real(4) * TIME_STEP_US,
        ramp_us=call.real(5) * TIME_STEP_US,
        slope_mhz_per_us=call.real(8) * SLOPE_STEPS_PER_US * step_ghz * 1e3,
        samples=call.whole(10),
        rate_ksps=call.real(11),
        phase_word=call.whole(7),
        rx_gain=call.real(14),
    )


def _phase_codes(calls: Calls) -> list[PhaseCode]:
    """The phase codes from the calls that name a first and a last chirp, and then their phases."""
    return [
        PhaseCode(call.words[0], 0, call.whole(1), call.whole(2), (any(call.reals()[2:]),) * 3)
        for name in calls
        if re.search("bpm|perchirpphase", name)
        for call in calls[name]
    ]
