"""The commands of an mmWave SDK .cfg."""

import re

from hankelbit.io.ti.foreign import refuse_other_settings
from hankelbit.io.ti.settings import (
    ADVANCED,
    MAX_CHIRP_INDEX,
    PHASE_CODED,
    Chirp,
    Command,
    PhaseCode,
    Profile,
    Settings,
    refuse_other_packets,
)

# If one of these lines is missing, the caller can give these fields of Waveform instead.
STAND_INS = {
    "channelCfg": ["rx_enabled"],
    "chirpCfg": ["tx_order"],
    "frameCfg": ["tx_order", "n_loops"],
}


class _Script:
    def __init__(self, text: str) -> None:
        self._commands: dict[str, list[Command]] = {}
        for line, content in enumerate(text.split("\n"), start=1):
            words = re.split("%|#|//", content)[0].rpartition(":/>")[2].replace('"', " ").split()
            if words:
                self._commands.setdefault(words[0].lower(), []).append(Command(line, words))

    def every(self, name: str, values: int | None = None) -> list[Command]:
        commands = self._commands.get(name.lower(), [])
        for command in commands:
            if values is not None and len(command.words) != values + 1:
                raise ValueError(
                    f"line {command.line}: {name} takes {values} values, "
                    f"got {len(command.words) - 1}"
                )
        return commands

    def last(self, name: str, k: int, default: int) -> int:
        return self.every(name)[-1].whole(k) if self.every(name) else default

    def count(self, name: str) -> int:
        return len(self.every(name)[-1].words) - 1 if self.every(name) else 0

    def values(self, name: str, sign: int = 1) -> tuple[float, ...] | None:
        return tuple(sign * v for v in self.every(name)[-1].reals()) if self.every(name) else None


def from_cfg(text: str) -> Settings:
    script = _Script(text)
    every, last = script.every, script.last
    if last("dfeDataOutputMode", 1, 1) != 1:
        raise ValueError(ADVANCED)
    if last("bpmCfg", 2, 0):
        raise ValueError(PHASE_CODED)
    if not every("profileCfg"):
        refuse_other_settings(text)
        newer = " (xWRL devices are not supported)" if every("chirpComnCfg") else ""
        raise ValueError(f"it has no profileCfg line{newer}")
    # In the xWR14xx demo, adcbufCfg has no subframe index before the format, the swap and the
    # interleaving.
    at = 1 if script.count("adcbufCfg") == 4 else 2
    compensation = script.values("compRangeBiasAndRxChanPhase") or ()
    if compensation and len(compensation) % 2 == 0:
        raise ValueError("compRangeBiasAndRxChanPhase takes a bias and then pairs of values")
    return Settings(
        {command.whole(1): _profile(command) for command in every("profileCfg", 14)},
        [Chirp.of(command) for command in every("chirpCfg", 8)],
        (last("frameCfg", 1, 0), last("frameCfg", 2, MAX_CHIRP_INDEX)),
        n_loops=last("frameCfg", 3, 0),
        n_frames=last("frameCfg", 4, 0),
        rx_mask=last("channelCfg", 1, 0),
        adc_bits_code=last("adcCfg", 1, 2),
        adc_format=last("adcCfg", 2, 1),
        # The I/Q swap affects a capture only if this configuration itself streams the samples over
        # LVDS.
        iq_swapped=_streams(script) and last("adcbufCfg", at + 1, 0) != 0,
        real_buffer=last("adcbufCfg", at, 0) != 0,
        interleaved=last("adcbufCfg", at + 2, 1) == 0 if every("adcbufCfg") else None,
        range_bias_m=compensation[0] if compensation else None,
        channel_factors=tuple(map(complex, compensation[1::2], compensation[2::2])) or None,
        antenna_columns=script.values("antGeometry0", -1),
        antenna_rows=script.values("antGeometry1", -1),
        antenna_signs=script.values("antPhaseRot"),
        frame_period_ms=every("frameCfg")[-1].real(5) if script.count("frameCfg") >= 5 else 0,
        phase_codes=[
            PhaseCode.binary("bpmCfgAdvanced", 0, *map(command.whole, (1, 2, 3)))
            for command in every("bpmCfgAdvanced")
        ],
        lacking={
            field: f"it has no {name} line"
            for name, fields in STAND_INS.items()
            if not every(name)
            for field in fields
        },
    )


def _profile(command: Command) -> Profile:
    start, idle, adc_start, ramp, slope, rate, gain = map(command.real, (2, 3, 4, 5, 8, 11, 14))
    samples, phase_word = command.whole(10), command.whole(7)
    return Profile(start, idle, adc_start, ramp, slope, samples, rate, phase_word, gain)


def _streams(script: _Script) -> bool:
    packet_format = script.last("lvdsStreamCfg", 3, 0)
    if packet_format:
        refuse_other_packets("lvdsStreamCfg", packet_format)
        # With headers on, the capture itself shows whether the headers and the demo's data are
        # still in it.
        software = script.count("lvdsStreamCfg") >= 4 and script.last("lvdsStreamCfg", 4, 0)
        if software and not script.last("lvdsStreamCfg", 2, 0):
            raise ValueError("lvdsStreamCfg mixes the demo's own data in; record with that off")
    return packet_format != 0
