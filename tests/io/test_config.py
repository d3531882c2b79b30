import json
from dataclasses import replace

import numpy as np
import pytest

from hankelbit import io
from hankelbit.radar import BOARDS, Radar
from tests.scenes.recorder import CFG, mmwave_json, small_radar, studio_log

JSON = mmwave_json()
EXPECTED = io.Config(
    small_radar(rx_enabled=range(4), frame_period_s=0.1).waveform, n_frames=3, interleaved=False
)
ODS = """\
antGeometry0 0 0 -1 -1 -2 -2 -3 -3 -2 -2 -3 -3
antGeometry1 0 -1 -1 0 -2 -3 -3 -2 0 -1 -1 0
antPhaseRot 1 -1 -1 1 1 -1 -1 1 1 -1 -1 1
"""


def with_phases(*steps):
    word = sum(step << shift for step, shift in zip(steps, (2, 10, 18), strict=True))
    return CFG.replace("40 0 0 30.5", f"40 0 {word} 30.5")


def json_with(section, **members):
    tree = json.loads(JSON)
    tree["mmWaveDevices"][0][section].update(members)
    return json.dumps(tree)


def shifted_json(**phases):
    run = {"chirpStartIdx": 1, "chirpEndIdx": 1, **phases}
    return json_with("rfConfig", rlRfPhaseShiftCfgs=[{"rlRfPhaseShiftCfg_t": run}])


@pytest.fixture
def read(here):
    def read_text(text, encoding="utf-8", **changes):
        (here / "radar.cfg").write_bytes(text.encode(encoding))
        return io.read_config("radar.cfg", **changes)

    return read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_both_syntaxes_in_any_encoding(read, encoding, line_end):
    assert read(("% 40 µs\n" + CFG).replace("\n", line_end), encoding) == EXPECTED
    assert read(JSON.replace("\n", line_end), encoding) == replace(
        EXPECTED, lanes=2, interleaved=None
    )


@pytest.mark.parametrize(
    "text",
    [
        CFG.replace(" ", " \t"),
        CFG.replace("\n", " % why\n\n"),
        CFG.replace("\n", "\nDone\nmmwDemo:/>"),
        CFG.replace("30.5", "30,5"),
        CFG.lower(),
        CFG.replace("chirpCfg 0 0", "chirpCfg 0 2"),
    ],
)
def test_a_cfg_as_people_edit_it(read, text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize("comments", ["// a\n// b\n", "/* a\nb */ # c\n", "\n# a\n\n/* b */"])
def test_comments_before_the_json(read, comments):
    assert read(comments + JSON) == read(JSON)


def test_the_word_order(read):
    assert read(CFG + "lvdsStreamCfg -1 0 1 0").iq_order == "qi"
    assert read(CFG + "lvdsStreamCfg -1 0 0 0").iq_order == "iq"
    config = read(mmwave_json(iq_swap=1, lanes="0xF"))
    assert (config.iq_order, config.lanes) == ("qi", 4)


def test_the_cascades_transmitters_are_numbered_across_its_chips(read):
    order = tuple(range(11, -1, -1))
    waveform = read(mmwave_json(order, devices=4)).waveform
    assert (waveform.tx_order, waveform.rx_enabled) == (order, tuple(range(16)))


def test_interleaving_in_every_syntax(read):
    assert read(CFG + "adcbufCfg -1 0 1 0 1").interleaved is True
    assert read(CFG.replace("adcbufCfg", "%")).interleaved is None
    xwr14 = read(CFG + "adcbufCfg 0 1 0 1\nlvdsStreamCfg -1 0 1 0")
    assert (xwr14.interleaved, xwr14.iq_order) == (True, "qi")
    assert read(
        json_with("rawDataCaptureConfig", rlDevDataFmtCfg_t={"chInterleave": 0})
    ).interleaved
    log = read(studio_log("DataFmtConfig,15,2,1,1,0", "LaneConfig,15"))
    assert (log.interleaved, log.iq_order, log.lanes) == (True, "qi", 4)


def test_complex_2x_in_every_syntax(read):
    in_json = json_with("rfConfig", rlAdcOutCfg_t={"fmt": {"b2AdcOutFmt": 2}})
    for text in (CFG + "adcCfg 2 2", in_json, studio_log("AdcOutConfig,2,2")):
        assert read(text).waveform.image_band


def test_real_samples_in_every_syntax(read):
    lines = ["adcCfg 2 0", "adcCfg 2 3", "adcbufCfg -1 1 1 1 1", "adcbufCfg 1 0 0 1"]
    calls = ["AdcOutConfig,2,0", "AdcOutConfig,2,3", "DataFmtConfig,15,2,0,0,1"]
    texts = [CFG + line for line in lines] + [studio_log(call) for call in calls]
    texts += [json_with("rfConfig", rlAdcOutCfg_t={"fmt": {"b2AdcOutFmt": k}}) for k in (0, 3)]
    for text in texts:
        assert read(text).waveform.real_samples
    for text in (CFG, JSON, studio_log()):
        assert not read(text).waveform.real_samples


def test_a_studio_log(read):
    config = read(studio_log("AdvancedFrameConfig,1,0,0,0,3,16"))
    expected = vars(EXPECTED.waveform) | {"slope_hz_per_s": 632 * 48.279e9}
    for name, value in vars(config.waveform).items():
        assert value == (expected[name] and pytest.approx(expected[name], rel=1e-4)), name
    assert replace(config, waveform=EXPECTED.waveform) == replace(EXPECTED, lanes=2)
    sixty = read(studio_log(chip="IWR6843", start=1509949440, slope=5523)).waveform
    assert (sixty.start_frequency_hz, sixty.slope_hz_per_s) == pytest.approx((60.75e9, 2e14), 1e-4)


def test_tx_phases_follow_their_transmitters(read):
    text = with_phases(0, 0, 32)
    assert read(text).waveform.chirp_phases_deg == (0, 180, 0)
    assert read(text, tx_order=[2, 1, 0]).waveform.chirp_phases_deg == (180, 0, 0)
    in_json = JSON.replace('"rampEnd', '"txPhaseShifter": "0x8000", "rampEnd')
    in_log = studio_log().replace("4000,0,0,", "4000,0,32768,")
    for text in (in_json, in_log):
        assert read(text).waveform.chirp_phases_deg == (0, 0, 180)
    with pytest.warns(UserWarning, match="--chirp-phases-deg 0,315,270"):
        assert read(with_phases(0, 16, 8)).waveform.chirp_phases_deg == (0, 315, 270)


def test_a_profile_for_each_phase(read):
    second = "profileCfg 1 77 7 6 40 0 8388608 30.5 1 64 2500 0 0 30\nchirpCfg 1 1 1 0 0 0 0 4"
    assert read(CFG + second).waveform.chirp_phases_deg == (0, 180, 0)
    with pytest.raises(ValueError, match="different RX gain"):
        read(CFG + second.replace("0 0 30\n", "0 0 36\n"))


def test_phase_codes_count_only_where_they_act(read):
    assert read(CFG + "bpmCfgAdvanced 0 2 0\nbpmCfgAdvanced 5 9 63") == EXPECTED
    assert read(shifted_json(tx0PhaseShift=90)) == read(JSON)
    mended = read(shifted_json(tx2PhaseShift=90), chirp_phases_deg=[0, -90, 0])
    assert mended.waveform.chirp_phases_deg == (0, -90, 0)


def test_the_calibration_line_is_kept_as_written(read):
    config = read(CFG + "compRangeBiasAndRxChanPhase 0.07" + " 1 0 0.5 -0.25" * 6)
    assert (config.range_bias_m, config.channel_factors) == (0.07, (1, 0.5 - 0.25j) * 6)


@pytest.mark.parametrize("preset", ["iwr6843isk", "iwr6843ods", "iwr6843aop"])
@pytest.mark.parametrize("changes", [{}, {"tx_order": [1, 0]}])
def test_configured_antennas_replace_a_presets(read, preset, changes):
    config, ods = read(CFG + ODS, **changes), BOARDS["iwr6843ods"]
    board = config.board_for(preset)
    np.testing.assert_array_equal(board.tx_grid - board.tx_grid[0], ods.tx_grid)
    np.testing.assert_array_equal(board.rx_grid - board.rx_grid[0], ods.rx_grid)
    assert board.signs == ods.signs
    assert board.design_frequency_hz == BOARDS[preset].design_frequency_hz


def test_a_board_that_contradicts_them_is_refused(read, here):
    config = read(CFG + ODS)
    (here / "adc.bin").write_bytes(bytes(3 * 16 * 12 * 64 * 4))
    with pytest.raises(ValueError, match="board_for"):
        io.open_capture("adc.bin", Radar("iwr6843", config.waveform), config)
    turned = Radar(config.board_for("iwr6843").upside_down(), config.waveform)
    assert len(io.open_capture("adc.bin", turned, config)) == 3


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("antGeometry1", "%", "lacks antGeometry1"),
        ("0 0 -1 -1 -2", "0 0 -1 -1 -7", "not sums"),
        ("Rot 1 -1", "Rot", "10 values"),
        ("Rot 1", "Rot 2", "only 1 and -1"),
    ],
)
def test_unsound_antennas_are_named(read, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        read(CFG + ODS.replace(old, new)).board_for("iwr6843")


@pytest.mark.parametrize(
    ("old", "new", "changes"),
    [
        ("64 2500", "640 2500", {"n_samples": 64}),
        ("30.5", "-30.5", {"slope_hz_per_s": 30.5e12}),
        ("0 0 0 4", "0 0 0 0", {"tx_order": (0, 2, 1)}),
        ("frameCfg 0 2", "frameCfg 0 3", {"tx_order": (0, 2, 1)}),
        ("2 16 3", "2 0 -1", {"n_loops": 16, "n_frames": 3}),
        ("channelCfg", "%", {"rx_enabled": range(4)}),
    ],
)
def test_changes_mend_what_would_be_refused(read, old, new, changes):
    with pytest.raises(ValueError, match=r"radar\.cfg"):
        read(CFG.replace(old, new))
    assert read(CFG.replace(old, new), **changes) == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (CFG.replace("frameCfg", "%"), "no frameCfg"),
        (CFG.replace(" 30.5", ""), "line 8: profileCfg takes 14 values, got 13"),
        (CFG.replace("30.5", "3O.5"), "line 8: value 8 of profileCfg must be a number"),
        (CFG.replace("0 0 0 4", "0 0 0 5"), "chirp 1 fires 2 transmitters"),
        (CFG.replace("frameCfg 0 2", "frameCfg 0 3"), "chirp 3, which is not defined"),
        (CFG.replace("chirpCfg 1 1 0", "chirpCfg 1 1 1"), "profile 1 is not defined"),
        (CFG.replace("chirpCfg 1 1 0 0", "chirpCfg 1 1 0 5"), "departs from its profile"),
        (CFG.replace("adcCfg 2 1", "adcCfg 2 4"), "format must be 0 to 3"),
        (CFG.replace("Mode 1", "Mode 3"), "advanced frames"),
        (CFG + "bpmCfg -1 1 0 1", "BPM"),
        (CFG + "bpmCfgAdvanced 1 1 48", "bpmCfgAdvanced codes chirp 1"),
        (CFG + "lvdsStreamCfg -1 0 4 0", "lvdsStreamCfg sends LVDS format 4"),
        (CFG + "lvdsStreamCfg -1 0 1 1", "demo's own data"),
        (shifted_json(tx2PhaseShift=90), "rlRfPhaseShiftCfgs codes chirp 1"),
        (json_with("rfConfig", rlBpmChirps={"rlBpmChirpCfg_t": {"constBpmVal": 3}}), "BPM"),
        (json_with("rawDataCaptureConfig", rlDevDataPathCfg_t={"transferFmtPkt0": "0x6"}), "Pkt0"),
        (studio_log("DataPathConfig,1,9,0,2"), "DataPathConfig sends"),
        (studio_log("BpmConfig,0,2,0,1,0,0"), "BpmConfig codes"),
        (studio_log("AdvancedFrameConfig,2,0,0"), "advanced frames"),
        (studio_log(chip="", start=1491308089), "60 or a 77 GHz"),
        (studio_log().replace("FrameConfig", "Other"), "without a call of FrameConfig"),
        ("-- set up\nar1.ProfileConfig(0, 77, 100)", "Lua script.*_LogFile.txt"),
        ('<?xml version="1.0"?>\n<Configuration/>', "XML.*mmwave.json"),
        ("#Channel\nchannelTx=3;\nchannelRx=15;", "mmwaveconfig.txt.*flags"),
        (JSON[:-20], "not valid JSON"),
        (JSON.replace("numLoops", "loops"), "rlFrameCfg_t lacks numLoops"),
        (JSON.replace('"numLoops": 16', '"numLoops": 8, "numLoops": 16'), "stands twice"),
        ('{"configUsed": "a.mmwave.json"}', "setup.json"),
        ("[" * 10**5, "nested too deeply"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_cannot_be_used_is_named(read, text, cause):
    with pytest.raises(ValueError, match=f"radar.cfg: .*{cause}"):
        read(text)
