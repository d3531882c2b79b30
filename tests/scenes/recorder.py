"""Writes TI's formats word by word from their descriptions, sharing no code with the readers."""

import json
import struct

import numpy as np

from hankelbit.radar import Radar, Waveform

CFG = """\
% A comment, with 3 numbers: 1 2
sensorStop
flushCfg
dfeDataOutputMode 1
channelCfg 15 7 0
adcCfg 2 1
adcbufCfg -1 0 1 1 1
profileCfg 0 77 7 6 40 0 0 30.5 1 64 2500 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
chirpCfg 1 1 0 0 0 0 0 4
chirpCfg 2 2 0 0 0 0 0 2
frameCfg 0 2 16 3 100 1 0
sensorStart
"""
CHIRPS = {
    "start_frequency_hz": 77e9,
    "slope_hz_per_s": 30.5e12,
    "sample_rate_hz": 2.5e6,
    "n_samples": 64,
    "n_loops": 16,
    "chirp_period_s": 47e-6,
    "adc_start_s": 6e-6,
}


def small_radar(board="awr1843", tx_order=(0, 2, 1), **changes):
    return Radar(board, Waveform(**CHIRPS | {"tx_order": tx_order} | changes))


def mmwave_json(tx_order=(0, 2, 1), devices=1, iq_swap=0, lanes="0x3"):
    profile = {
        "profileId": 0,
        "startFreqConst_GHz": 77.0,
        "idleTimeConst_usec": 7.0,
        "adcStartTimeConst_usec": 6.0,
        "rampEndTime_usec": 40.0,
        "freqSlopeConst_MHz_usec": 30.5,
        "numAdcSamples": 64,
        "digOutSampleRate": 2500.0,
    }
    frame = {"chirpStartIdx": 0, "chirpEndIdx": len(tx_order) - 1, "numLoops": 16, "numFrames": 3}
    frame["framePeriodicity_msec"] = 100.0

    def device(k):
        masks = [hex(1 << tx % 3 if tx // 3 == k else 0) for tx in tx_order]
        chirps = [
            {"chirpStartIdx": i, "chirpEndIdx": i, "profileId": 0, "txEnable": mask}
            for i, mask in enumerate(masks)
        ]
        return {
            "mmWaveDeviceId": k,
            "rfConfig": {
                "waveformType": "legacyFrameChirp",
                "rlChanCfg_t": {"rxChannelEn": "0xF", "txChannelEn": "0x7"},
                "rlProfiles": [{"rlProfileCfg_t": profile}],
                "rlChirps": [{"rlChirpCfg_t": chirp} for chirp in chirps],
                "rlFrameCfg_t": frame,
            },
            "rawDataCaptureConfig": {
                "rlDevDataFmtCfg_t": {"iqSwapSel": iq_swap},
                "rlDevLaneEnable_t": {"laneEn": lanes},
            },
        }

    return json.dumps({"mmWaveDevices": [device(k) for k in range(devices)]}, indent=2)


def studio_log(*later, chip="AR1642", start=1435384036, slope=632):
    calls = [f"select_chip_version,{chip}"] * bool(chip)
    calls += ["ChannelConfig,7,15", "AdcOutConfig,2,1", "DataFmtConfig,15,2,1,0,1", "LaneConfig,3"]
    calls += [f"ProfileConfig,0,{start},700,600,4000,0,0,{s},0,64,2500,0,0,30" for s in (9, slope)]
    calls += [f"ChirpConfig,{k},{k},0,0,0,0,0,{mask}" for k, mask in enumerate((1, 4, 2))]
    calls += ["FrameConfig,0,2,3,16,20000000,0,128", *later]
    return "".join(f"03-Mar-2026 09:15:10: API:{call},0,\n" for call in calls)


def random_frames(radar, count=3):
    parts = np.random.default_rng(0).integers(-2000, 2000, (2, count, *radar.frame_shape))
    return parts[0] + 1j * parts[1]


def _bytes(words):
    return np.rint(words).astype("<i2").tobytes()


def two_lanes(frames):
    pairs = np.reshape(frames, (-1, 2))
    return _bytes(np.hstack([pairs.real, pairs.imag]))


def any_lanes(frames, lanes, interleaved):
    groups = (np.swapaxes(frames, -1, -2) if interleaved else frames).reshape(-1, lanes)
    return _bytes(np.hstack([groups.real, groups.imag]))


def real_words(frames, interleaved=False):
    return _bytes(np.swapaxes(frames, -1, -2) if interleaved else frames)


def four_lanes(frames, lanes):
    chirps = frames.reshape(-1, *frames.shape[-2:])
    words = np.zeros((len(chirps), frames.shape[-1], 8))
    for rx, lane in enumerate(lanes):
        words[:, :, lane], words[:, :, 4 + lane] = chirps[:, rx].real, chirps[:, rx].imag
    return _bytes(words)


def packets(data, with_length=True):
    def packet(start):
        payload = data[start : start + 1456]
        length = struct.pack("<I", len(payload)) if with_length else b""
        return struct.pack("<I", 1 + start // 1456) + length + start.to_bytes(6, "little") + payload

    return [packet(start) for start in range(0, len(data), 1456)]


def write_cascade(folder, frames, part=0, padding=0):
    for k, device in enumerate(("master", "slave1", "slave2", "slave3")):
        own = np.swapaxes(frames[..., 4 * k : 4 * k + 4, :], -1, -2)
        data = _bytes(np.stack([own.real, own.imag], axis=-1))
        size = len(data) // len(frames)
        index = struct.pack("<4IQ", 0, 1, 0, len(frames), len(data))
        index += b"".join(struct.pack("<28xIQQ", size, i, i * size) for i in range(len(frames)))
        (folder / f"{device}_{part:04}_data.bin").write_bytes(data + bytes(padding))
        (folder / f"{device}_{part:04}_idx.bin").write_bytes(index)
