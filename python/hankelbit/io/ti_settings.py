"""The same settings from TI's two syntaxes, in TI's units."""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from hankelbit.io.cells import Dialect, number

ADVANCED = "it uses advanced frames or continuous mode, which are not supported"
PHASE_CODED = "it codes the transmitters by phase (BPM); only time division is supported"


class Profile(NamedTuple):
    start_ghz: float
    idle_us: float
    adc_start_us: float
    ramp_us: float
    slope_mhz_per_us: float
    samples: int
    rate_ksps: float


class Chirp(NamedTuple):
    device: int
    first: int
    last: int
    profile: int
    varied: bool
    tx_mask: int


@dataclass(frozen=True)
class Settings:
    profiles: dict[int, Profile]
    chirps: list[Chirp]
    frame_chirps: tuple[int, int]
    n_loops: int
    n_frames: int
    rx_mask: int
    adc_bits_code: int
    adc_format: int
    iq_swapped: bool
    lane_mask: int = 0


def _real(name: str, value: Any) -> float:
    parsed = value
    if isinstance(value, str):
        text = value.strip()
        if re.fullmatch("0[xX][0-9a-fA-F]{1,16}", text):
            return int(text, 16)
        parsed = number(text, Dialect(" ", "," if "," in text else "."))
    if not isinstance(parsed, (int, float)) or not abs(parsed) < 1e18 or math.isnan(parsed):
        raise ValueError(f"{name} must be a number, got {str(value)[:40]!r}")
    return float(parsed)


def _whole(name: str, value: Any) -> int:
    parsed = _real(name, value)
    if parsed % 1:
        raise ValueError(f"{name} must be a whole number, got {value}")
    return int(parsed)


class _Command(NamedTuple):
    """A line of a .cfg. Values count from 1, as in TI's parser."""

    line: int
    words: list[str]

    def name(self, k: int) -> str:
        if k >= len(self.words):
            raise ValueError(f"line {self.line}: {self.words[0]} lacks its value number {k}")
        return f"line {self.line}: value {k} of {self.words[0]}"

    def real(self, k: int) -> float:
        return _real(self.name(k), self.words[k])

    def whole(self, k: int) -> int:
        return _whole(self.name(k), self.words[k])


def from_cfg(text: str) -> Settings:
    commands: dict[str, list[_Command]] = {}
    for line, content in enumerate(text.split("\n"), start=1):
        words = re.split("%|#|//", content)[0].rpartition(":/>")[2].replace('"', " ").split()
        if words:
            commands.setdefault(words[0].lower(), []).append(_Command(line, words))

    def every(name: str, values: int | None = None) -> list[_Command]:
        if name.lower() not in commands:
            newer = " (xWRL devices are not supported)" if "chirpcomncfg" in commands else ""
            raise ValueError(f"it has no {name} line{newer}")
        for command in commands[name.lower()]:
            if values is not None and len(command.words) != values + 1:
                raise ValueError(
                    f"line {command.line}: {name} takes {values} values, "
                    f"got {len(command.words) - 1}"
                )
        return commands[name.lower()]

    def last(name: str, k: int, default: int) -> int:
        return commands[name][-1].whole(k) if name in commands else default

    if last("dfedataoutputmode", 1, 1) != 1:
        raise ValueError(ADVANCED)
    if last("bpmcfg", 2, 0):
        raise ValueError(PHASE_CODED)
    profiles = {
        c.whole(1): Profile(
            c.real(2), c.real(3), c.real(4), c.real(5), c.real(8), c.whole(10), c.real(11)
        )
        for c in every("profileCfg", 14)
    }
    chirps = [
        Chirp(0, c.whole(1), c.whole(2), c.whole(3), any(map(c.real, range(4, 8))), c.whole(8))
        for c in every("chirpCfg", 8)
    ]
    frame = every("frameCfg")[-1]
    # adcbufCfg shapes the capture only if this very configuration streams it.
    streamed = last("lvdsstreamcfg", 3, 0) != 0
    return Settings(
        profiles,
        chirps,
        (frame.whole(1), frame.whole(2)),
        frame.whole(3),
        frame.whole(4),
        every("channelCfg")[-1].whole(1),
        last("adccfg", 1, 2),
        last("adccfg", 2, 1),
        streamed and last("adcbufcfg", 3, 0) != 0,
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
        return _real(keys[-1], self.get(*keys, default=default))

    def whole(self, *keys: str, default: int | None = None) -> int:
        return _whole(keys[-1], self.get(*keys, default=default))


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
    chirps, rx_mask = [], 0
    for k, device in zip(numbers, devices, strict=True):
        chirps += [
            _chirp(k, c.child("rlChirpCfg_t")) for c in device.children("rfConfig", "rlChirps")
        ]
        rx_mask |= (device.whole("rfConfig", "rlChanCfg_t", "rxChannelEn") & 15) << 4 * k
    master = devices[numbers.index(0)]
    rf = master.child("rfConfig")
    if re.search("advanced|continuous", str(rf.get("waveformType", default="")), re.IGNORECASE):
        raise ValueError(ADVANCED)
    if rf.get("rlBpmChirps", default=[]) and any(
        node.whole("rlBpmChirpCfg_t", "constBpmVal", default=0)
        for node in rf.children("rlBpmChirps")
    ):
        raise ValueError(PHASE_CODED)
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
        master.whole("rawDataCaptureConfig", "rlDevDataFmtCfg_t", "iqSwapSel", default=0) != 0,
        master.whole("rawDataCaptureConfig", "rlDevLaneEnable_t", "laneEn", default=0),
    )


def _profile(node: _Node) -> Profile:
    return Profile(
        node.real("startFreqConst_GHz"),
        node.real("idleTimeConst_usec"),
        node.real("adcStartTimeConst_usec", default=0),
        node.real("rampEndTime_usec"),
        node.real("freqSlopeConst_MHz_usec"),
        node.whole("numAdcSamples"),
        node.real("digOutSampleRate"),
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
