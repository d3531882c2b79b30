"""The objects of an mmWave Studio mmwave.json."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from hankelbit.io.ti.settings import (
    ADC_ALONE,
    ADVANCED,
    MAX_CHIRP_INDEX,
    TX_PER_CHIP,
    Chirp,
    PhaseCode,
    Profile,
    Settings,
    real_value,
    refuse_other_packets,
    whole_value,
)


class _Node(NamedTuple):
    """An object of an mmwave.json."""

    name: str
    members: Any

    def get(self, *keys: str, default: Any = None) -> Any:
        value = self.members
        for key in keys:
            members = value if isinstance(value, dict) else {}
            value = next((v for k, v in members.items() if k.lower() == key.lower()), None)
        if value is None and default is None:
            raise ValueError(f"{self.name} lacks {'.'.join(keys)}")
        return default if value is None else value

    def child(self, *keys: str) -> "_Node":
        return _Node(keys[-1], self.get(*keys))

    def children(self, *keys: str) -> list["_Node"]:
        # MATLAB writes a list of one as a bare object.
        value = self.get(*keys)
        return [_Node(keys[-1], item) for item in (value if isinstance(value, list) else [value])]

    def real(self, *keys: str, default: float | None = None) -> float:
        return real_value(keys[-1], self.get(*keys, default=default))

    def whole(self, *keys: str, default: int | None = None) -> int:
        return whole_value(keys[-1], self.get(*keys, default=default))


def from_json(members: Any) -> Settings:
    root = _Node("it", members)
    if root.get("configUsed", default=""):
        raise ValueError("it is a setup.json; give the mmwave.json that its configUsed names")
    devices = root.children("mmWaveDevices")
    if not 1 <= len(devices) <= 4:
        raise ValueError(f"it describes {len(devices)} devices; expected 1 to 4")
    numbers = [device.whole("mmWaveDeviceId", default=k) for k, device in enumerate(devices)]
    numbers = [k - min(numbers) for k in numbers]
    if len(set(numbers)) < len(numbers) or max(numbers) > 3:
        raise ValueError("its values of mmWaveDeviceId must differ, and be 0 to 3")
    chirps, codes, rx_mask = [], [], 0
    for k, device in zip(numbers, devices, strict=True):
        chirps += [
            _chirp(k, c.child("rlChirpCfg_t")) for c in device.children("rfConfig", "rlChirps")
        ]
        codes += _phase_codes(k, device.child("rfConfig"))
        rx_mask |= (device.whole("rfConfig", "rlChanCfg_t", "rxChannelEn") & 15) << 4 * k
    master = devices[numbers.index(0)]
    rf = master.child("rfConfig")
    if re.search("advanced|continuous", str(rf.get("waveformType", default="")), re.IGNORECASE):
        raise ValueError(ADVANCED)
    capture = _Node("rawDataCaptureConfig", master.get("rawDataCaptureConfig", default={}))
    path = "rlDevDataPathCfg_t"
    refuse_other_packets(
        "transferFmtPkt0", capture.whole(path, "transferFmtPkt0", default=ADC_ALONE)
    )
    if capture.whole(path, "transferFmtPkt1", default=0):
        raise ValueError("transferFmtPkt1 sends a second packet with each chirp; record without it")
    interleave = capture.whole("rlDevDataFmtCfg_t", "chInterleave", default=-1)
    profiles = [node.child("rlProfileCfg_t") for node in rf.children("rlProfiles")]
    frame = rf.child("rlFrameCfg_t")
    return Settings(
        {node.whole("profileId", default=0): _profile(node) for node in profiles},
        chirps,
        (frame.whole("chirpStartIdx"), frame.whole("chirpEndIdx")),
        frame.whole("numLoops"),
        frame.whole("numFrames", default=0),
        rx_mask,
        rf.whole("rlAdcOutCfg_t", "fmt", "b2AdcBits", default=2),
        rf.whole("rlAdcOutCfg_t", "fmt", "b2AdcOutFmt", default=1),
        capture.whole("rlDevDataFmtCfg_t", "iqSwapSel", default=0) != 0,
        lane_mask=capture.whole("rlDevLaneEnable_t", "laneEn", default=0),
        interleaved=None if interleave < 0 else interleave == 0,
        frame_period_ms=frame.real("framePeriodicity_msec", default=0),
        phase_codes=codes,
    )


def _phase_codes(device: int, rf: _Node) -> list[PhaseCode]:
    def runs(name: str, member: str) -> Iterator[tuple[_Node, int, int]]:
        for item in rf.children(name) if rf.get(name, default=[]) else ():
            node = _Node(member, item.get(member, default={}))
            last = node.whole("chirpEndIdx", default=MAX_CHIRP_INDEX)
            yield node, node.whole("chirpStartIdx", default=0), last

    codes = [
        PhaseCode.binary("rlBpmChirps", device, first, last, node.whole("constBpmVal", default=0))
        for node, first, last in runs("rlBpmChirps", "rlBpmChirpCfg_t")
    ]
    for node, first, last in runs("rlRfPhaseShiftCfgs", "rlRfPhaseShiftCfg_t"):
        shifted = [node.real(f"tx{k}PhaseShift", default=0) != 0 for k in range(TX_PER_CHIP)]
        codes.append(PhaseCode("rlRfPhaseShiftCfgs", device, first, last, shifted))
    return codes


def _profile(node: _Node) -> Profile:
    return Profile(
        node.real("startFreqConst_GHz"),
        node.real("idleTimeConst_usec"),
        node.real("adcStartTimeConst_usec", default=0),
        node.real("rampEndTime_usec"),
        node.real("freqSlopeConst_MHz_usec"),
        node.whole("numAdcSamples"),
        node.real("digOutSampleRate"),
        node.whole("txPhaseShifter", default=0),
        node.real("rxGain_dB", default=0),
    )


def _chirp(device: int, node: _Node) -> Chirp:
    variations = (
        "startFreqVar_MHz", "freqSlopeVar_KHz_usec", "idleTimeVar_usec", "adcStartTimeVar_usec"
    )  # fmt: skip
    return Chirp(
        device,
        node.whole("chirpStartIdx"),
        node.whole("chirpEndIdx"),
        node.whole("profileId", default=0),
        any(node.real(key, default=0) for key in variations),
        node.whole("txEnable"),
    )
