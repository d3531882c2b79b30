"""The settings that TI's three syntaxes share, in TI's units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hankelbit.io.text.cells import Dialect, number

ADVANCED = "it uses advanced frames or continuous mode, which are not supported"
PHASE_CODED = "it codes the transmitters by phase (BPM); only time division is supported"
TX_PER_CHIP = 3
MAX_CHIRP_INDEX = 511
# This format of an LVDS packet holds the ADC's samples and nothing else.
ADC_ALONE = 1


class Command(NamedTuple):
    """A line of a .cfg or of a log. Values count from 1, as in TI's parser."""

    line: int
    words: list[str]

    def name(self, k: int) -> str:
        if k >= len(self.words):
            raise ValueError(f"line {self.line}: {self.words[0]} lacks its value number {k}")
        return f"line {self.line}: value {k} of {self.words[0]}"

    def real(self, k: int) -> float:
        return real_value(self.name(k), self.words[k])

    def whole(self, k: int) -> int:
        return whole_value(self.name(k), self.words[k])

    def reals(self) -> tuple[float, ...]:
        return tuple(map(self.real, range(1, len(self.words))))


class Profile(NamedTuple):
    start_ghz: float
    idle_us: float
    adc_start_us: float
    ramp_us: float
    slope_mhz_per_us: float
    samples: int
    rate_ksps: float
    phase_word: int
    rx_gain: float


class Chirp(NamedTuple):
    device: int
    first: int
    last: int
    profile: int
    varied: bool
    tx_mask: int

    @classmethod
    def of(cls, command: Command) -> "Chirp":
        first, last, profile, mask = map(command.whole, (1, 2, 3, 8))
        return cls(0, first, last, profile, any(map(command.real, range(4, 8))), mask)


class PhaseCode(NamedTuple):
    """A setting that gives a run of chirps phases of their own."""

    name: str
    device: int
    first: int
    last: int
    shifted: Sequence[bool]  # for each transmitter of the chip

    @classmethod
    def binary(cls, name: str, device: int, first: int, last: int, word: int) -> "PhaseCode":
        """The word has two bits for each transmitter: while idle, and during the chirp."""
        return cls(name, device, first, last, [word >> 2 * k & 3 != 0 for k in range(TX_PER_CHIP)])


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
    # A real buffer keeps only I, whatever the ADC's format.
    real_buffer: bool = False
    lane_mask: int = 0
    interleaved: bool | None = None
    range_bias_m: float | None = None
    channel_factors: tuple[complex, ...] | None = None
    antenna_columns: tuple[float, ...] | None = None
    antenna_rows: tuple[float, ...] | None = None
    antenna_signs: tuple[float, ...] | None = None
    frame_period_ms: float = 0
    phase_codes: Sequence[PhaseCode] = ()
    # For each field of Waveform that the file leaves unknown, this gives the reason.
    lacking: dict[str, str] = field(default_factory=dict)


def bits(mask: int) -> list[int]:
    return [bit for bit in range(16) if mask >> bit & 1]


def refuse_other_packets(name: str, packet_format: int) -> None:
    if packet_format != ADC_ALONE:
        raise ValueError(
            f"{name} sends LVDS format {packet_format}, which is more than the ADC's samples; "
            f"record with format {ADC_ALONE}"
        )


def real_value(name: str, value: Any) -> float:
    parsed = value
    if isinstance(value, str):
        text = value.strip()
        if re.fullmatch("0[xX][0-9a-fA-F]{1,16}", text):
            return int(text, 16)
        parsed = number(text, Dialect(" ", "," if "," in text else "."))
    if not isinstance(parsed, (int, float)) or not abs(parsed) < 1e18:
        raise ValueError(f"{name} must be a number, got {str(value)[:40]!r}")
    return float(parsed)


def whole_value(name: str, value: Any) -> int:
    parsed = real_value(name, value)
    if parsed % 1:
        raise ValueError(f"{name} must be a whole number, got {value}")
    return int(parsed)
