"""The chirp set-up in TI's configuration files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hankelbit import _checks as check
from hankelbit._checks import PathLike
from hankelbit._files.variables import is_container, naming_file
from hankelbit.io.text.decoding import opening, parse_json, read_text
from hankelbit.io.ti.antennas import Antennas
from hankelbit.io.ti.foreign import HEAD_BYTES, refuse_packet_dump
from hankelbit.io.ti.sdk_cfg import from_cfg
from hankelbit.io.ti.settings import Settings, bits
from hankelbit.io.ti.studio_json import from_json
from hankelbit.io.ti.studio_log import CALL, from_log
from hankelbit.io.ti.waveforms import loop_chirps, waveform_of
from hankelbit.radar.hardware.boards import BOARDS, Board
from hankelbit.radar.hardware.sensor import Waveform


@dataclass(frozen=True)
class Config:
    """What a configuration says about a capture. None stands for what it leaves open.

    Attributes
    ----------
    waveform
        The chirps, with the frame period if it is stated.
    n_frames
        How many frames were to be recorded.
    iq_order
        ``"iq"``, or ``"qi"`` if Q is stored first.
    lanes
        The LVDS lanes that a DCA1000 records.
    adc_bits
        Of each word: 12, 14 or 16.
    interleaved
        Whether the receivers take turns sample by sample, and not chirp by chirp.
    range_bias_m, channel_factors
        ``compRangeBiasAndRxChanPhase`` as written: a bias to subtract, in metres, and a complex
        factor for each physical transmitter and receiver, RX fastest.
    antennas
        ``antGeometry0``, ``antGeometry1`` and ``antPhaseRot``, which `board_for` applies.
    """

    waveform: Waveform
    n_frames: int | None = None
    iq_order: str = "iq"
    lanes: int | None = None
    adc_bits: int = 16
    interleaved: bool | None = None
    range_bias_m: float | None = None
    channel_factors: tuple[complex, ...] | None = None
    antennas: Antennas | None = None

    def board_for(self, board: Board | str) -> Board:
        """`board` with its own grid step, but the positions and signs that are configured.

        Parameters
        ----------
        board
            A board, or the name of a preset. It is returned as it is if `antennas` is None.
        """
        if isinstance(board, str):
            board = BOARDS[check.one_of("board", board.lower(), BOARDS)]
        check.instance("board", board, Board)
        return board if self.antennas is None else self.antennas.on(board)


def read_config(path: PathLike, **changes: Any) -> Config:
    """From an mmWave SDK .cfg, or Studio's mmwave.json or log, told apart by their content.

    Parameters
    ----------
    path
        The configuration that the capture was recorded with.
    **changes
        Fields of `Waveform`, or ``n_frames``. They replace the file's values before those are
        checked. TX phases and antennas stay with their transmitters in a new `tx_order`.

    Returns
    -------
    Config
        In SI units, whatever those of the file.

    Raises
    ------
    ValueError
        If a setting is missing or impossible, or the mode is not time-division MIMO.
    """
    with naming_file(path):
        if is_container(path):
            raise ValueError("it is a NumPy or MATLAB file, not a .cfg or mmwave.json")
        with Path(path).open("rb") as file:
            refuse_packet_dump(file.read(HEAD_BYTES))
        return _config(_settings(read_text(path)), changes)


def _settings(text: str) -> Settings:
    if CALL.search(text) and "profilecfg" not in text.lower():
        return from_log(text)
    return from_json(parse_json(text)) if opening(text) in ("{", "[") else from_cfg(text)


def _config(settings: Settings, changes: Mapping[str, Any]) -> Config:
    changes = {name: value for name, value in changes.items() if value is not None}
    n_frames = check.integer("the number of frames", changes.pop("n_frames", settings.n_frames), 0)
    if settings.adc_bits_code not in (0, 1, 2):
        raise ValueError(f"the ADC's bit code must be 0, 1 or 2, got {settings.adc_bits_code}")
    waveform = waveform_of(settings, changes)
    return Config(
        waveform,
        n_frames or None,
        "qi" if settings.iq_swapped else "iq",
        len(bits(settings.lane_mask)) or None,
        12 + 2 * settings.adc_bits_code,
        settings.interleaved,
        settings.range_bias_m,
        settings.channel_factors,
        _antennas(settings, waveform),
    )


def _antennas(settings: Settings, waveform: Waveform) -> Antennas | None:
    lists = settings.antenna_columns, settings.antenna_rows, settings.antenna_signs
    if lists == (None, None, None):
        return None
    # The lists refer to the file's own TX and RX, unless the caller's changes bring in other
    # antennas.
    tx = tuple(dict.fromkeys(chirp.tx for chirp in loop_chirps(settings, strict=False)))
    rx = tuple(bits(settings.rx_mask))
    if not set(waveform.tx_order or ()) <= set(tx):
        tx = tuple(dict.fromkeys(waveform.tx_order or ()))
    if not set(waveform.rx_enabled or ()) <= set(rx):
        rx = tuple(waveform.rx_enabled or ())
    return Antennas(tx, rx, *lists)
