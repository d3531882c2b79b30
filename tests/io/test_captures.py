import pickle
from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from hankelbit import io
from tests.scenes.recorder import (
    CFG,
    any_lanes,
    four_lanes,
    packets,
    random_frames,
    small_radar,
    two_lanes,
    write_cascade,
)

RADAR = small_radar()
CASCADE = small_radar("cascade", range(11, -1, -1), n_loops=2)
FRAMES = random_frames(RADAR)
DATA = two_lanes(FRAMES)
FRAME_BYTES = len(DATA) // 3
THREE = io.Config(RADAR.waveform, n_frames=3)


@pytest.fixture
def read(here):
    def read_bytes(data, radar=RADAR, config=None, **options):
        (here / "adc.bin").write_bytes(data)
        return np.array(list(io.open_capture("adc.bin", radar, config, **options)))

    return read_bytes


def frames_of(path, radar=RADAR, config=None, **options):
    return np.array(list(io.open_capture(path, radar, config, **options)))


@pytest.mark.parametrize("receivers", [(0, 1, 2, 3), (1, 3), (2,)])
def test_two_lanes(read, receivers):
    radar = small_radar(rx_enabled=receivers)
    frames = random_frames(radar)
    np.testing.assert_array_equal(read(two_lanes(frames), radar), frames)
    np.testing.assert_array_equal(read(two_lanes(1j * frames.conj()), radar, iq_order="qi"), frames)


@pytest.mark.parametrize(
    ("receivers", "lanes"), [((0, 1, 2, 3), (0, 1, 2, 3)), ((1, 3), (1, 3)), ((1, 3), (0, 1))]
)
def test_four_lanes(read, receivers, lanes):
    radar = small_radar(rx_enabled=receivers)
    frames = random_frames(radar)
    np.testing.assert_array_equal(read(four_lanes(frames, lanes), radar, lanes=4), frames)
    swapped = io.Config(radar.waveform, iq_order="qi", lanes=4)
    np.testing.assert_array_equal(
        read(four_lanes(1j * frames.conj(), lanes), radar, swapped), frames
    )


@pytest.mark.parametrize("lanes", [1, 2, 4])
@pytest.mark.parametrize("interleaved", [False, True])
def test_any_order_on_any_lanes(read, lanes, interleaved):
    config = replace(THREE, lanes=lanes, interleaved=interleaved)
    data, swapped = (any_lanes(x, lanes, interleaved) for x in (FRAMES, 1j * FRAMES.conj()))
    np.testing.assert_array_equal(read(data, config=config), FRAMES)
    np.testing.assert_array_equal(read(swapped, config=config, iq_order="qi"), FRAMES)
    wrong = replace(config, interleaved=not interleaved)
    np.testing.assert_array_equal(read(data, config=wrong, interleaved=interleaved), FRAMES)


def test_the_1443_has_four_lanes(read):
    np.testing.assert_array_equal(read(any_lanes(FRAMES, 4, True), small_radar("iwr1443")), FRAMES)


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (bytes.fromhex("d4c3b2a102000400"), "pcap.*give the DCA1000's"),
        (bytes.fromhex("0a0d0d0a1c0000004d3c2b1a"), "pcapng"),
        (CFG.encode() * 3, "text.*--config"),
    ],
    ids=["pcap", "pcapng", "cfg"],
)
def test_other_files_are_named(read, start, cause):
    with pytest.raises(ValueError, match=cause):
        read(start + DATA[len(start) :])


def save_cells(name, cells):
    """In the layout of MATLAB v7.3: references, reversed axes, and a compound for complex."""
    with h5py.File("cells.mat", "w", userblock_size=512) as file:
        references = file.create_dataset(name, (len(cells), 1), h5py.ref_dtype)
        for k, cell in enumerate(cells):
            if np.iscomplexobj(cell):
                cell = np.rec.fromarrays([cell.real, cell.imag], names="real,imag")
            references[k, 0] = file.create_dataset(f"#refs#/{99 - k}", data=cell.T).ref


def test_a_cell_array_of_frames(here):
    frames = random_frames(RADAR, 11)
    cubes = frames.reshape(11, 48, 4, 64)
    words = np.frombuffer(two_lanes(frames), "<u2").reshape(11, -1, 1)
    for cells in (cubes, words):
        save_cells("adcRawData/data", cells)
        np.testing.assert_array_equal(frames_of("cells.mat"), frames)
        np.testing.assert_array_equal(frames_of("cells.mat", variable="adcRawData.data"), frames)
    with pytest.raises(ValueError, match=r"expected 12288 words.*has 24576"):
        frames_of("cells.mat", small_radar(n_loops=8))
    save_cells("frames", [cubes[0], cubes[1, :24]])
    with pytest.raises(ValueError, match=r"frames\{2\} has shape"):
        frames_of("cells.mat")
    save_cells("radarCube/data", cubes)
    with pytest.raises(ValueError, match="range spectra"):
        frames_of("cells.mat")


@pytest.mark.parametrize("config", [None, THREE])
@pytest.mark.parametrize("missing", [1, 1000, FRAME_BYTES - 1])
def test_a_capture_cut_short_gives_its_whole_frames(read, config, missing):
    with pytest.warns(UserWarning, match=f"cut short.*{len(DATA)}.*{len(DATA) - missing}"):
        np.testing.assert_array_equal(read(DATA[:-missing], config=config), FRAMES[:2])


@pytest.mark.parametrize("data", [DATA[:1000], DATA + DATA[:8], DATA * 2], ids=len)
def test_a_misfit_gives_both_sizes(read, data):
    with pytest.raises(ValueError, match=f"adc.bin.*expected {len(DATA)} .*found {len(data)}"):
        read(data, config=THREE)


@pytest.mark.parametrize("with_length", [True, False])
def test_packets_are_unwrapped_sorted_and_filled_in(read, with_length):
    sent = packets(DATA, with_length)
    np.testing.assert_array_equal(read(b"".join(sent), config=THREE), FRAMES)
    sent[40], sent[47] = sent[47], sent[40]
    del sent[5]
    sent.insert(60, sent[10])
    expected = FRAMES.copy()
    expected.ravel()[5 * 364 : 6 * 364] = 0
    with pytest.warns(UserWarning, match="1,456 of"):
        np.testing.assert_array_equal(read(b"".join(sent), config=THREE), expected)


def test_a_split_capture_is_joined(here):
    (here / "adc_Raw_0.bin").write_bytes(DATA[:70001])
    (here / "adc_Raw_1.bin").write_bytes(DATA[70001:])
    np.testing.assert_array_equal(frames_of("adc_Raw_0.bin", config=THREE), FRAMES)
    with pytest.raises(ValueError, match="continues adc_Raw_0"):
        frames_of("adc_Raw_1.bin")
    for name in ("run_0.bin", "run_1.bin"):
        (here / name).write_bytes(DATA)
    assert len(frames_of("run_0.bin")) == len(frames_of("run_1.bin")) == 3


def test_other_codings_of_the_words(read):
    words = np.frombuffer(DATA, "<u2")
    with pytest.warns(UserWarning, match="offset binary"):
        np.testing.assert_array_equal(read((words ^ 0x8000).tobytes()), FRAMES)
    twelve = replace(THREE, adc_bits=12)
    np.testing.assert_array_equal(read((words & 0xFFF).tobytes(), config=twelve), FRAMES)
    full_scale = np.rint(32767 * np.exp(0.1j * np.arange(FRAMES.size))).reshape(FRAMES.shape)
    np.testing.assert_array_equal(read(two_lanes(full_scale)), full_scale)


def test_chirp_headers_are_named(read):
    with pytest.raises(ValueError, match="header before each chirp"):
        read(bytes.fromhex("dc0ada0cdc0ada0c") + DATA)


def test_a_capture_indexes_and_pickles_by_reference(here):
    (here / "adc.bin").write_bytes(DATA)
    pickled = pickle.dumps(io.open_capture("adc.bin", RADAR))
    capture = pickle.loads(pickled)
    assert len(pickled) < 2000
    np.testing.assert_array_equal(capture[-1], FRAMES[2])
    with pytest.raises(IndexError):
        capture[3]
    (here / "adc.bin").write_bytes(DATA[:100])
    with pytest.raises(ValueError, match="shorter"):
        capture[0]


def test_cascade(here):
    frames = random_frames(CASCADE, 5)
    write_cascade(here, frames[:3], padding=10**5)
    np.testing.assert_array_equal(frames_of("master_0000_idx.bin", CASCADE), frames[:3])
    write_cascade(here, frames[3:], part=1)
    five = io.Config(CASCADE.waveform, n_frames=5)
    np.testing.assert_array_equal(frames_of(here, CASCADE, five), frames)
    for index in here.glob("*_0001_idx.bin"):
        index.unlink()
    np.testing.assert_array_equal(frames_of("slave2_0001_data.bin", CASCADE, five), frames[3:])


def test_a_cascade_cut_short_misconfigured_or_incomplete(here):
    frames = random_frames(CASCADE)
    write_cascade(here, frames)
    with pytest.raises(ValueError, match=r"expected 49152 bytes.*gives 24576"):
        frames_of(here, small_radar("cascade", range(12), n_loops=4))
    file = here / "slave1_0000_data.bin"
    file.write_bytes(file.read_bytes()[:-5])
    with pytest.warns(UserWarning, match="cut short|the chips hold 3, 2, 3, 3"):
        np.testing.assert_array_equal(frames_of(here, CASCADE), frames[:2])
    file.unlink()
    with pytest.raises(FileNotFoundError, match="slave1"):
        frames_of(here, CASCADE)


@pytest.mark.parametrize(
    "cube",
    [
        FRAMES[:2],
        FRAMES[:2].T,
        FRAMES[:2].reshape(2, 16, 12, 64),
        FRAMES[:2].reshape(2, 48, 4, 64).transpose(3, 2, 1, 0),
        FRAMES[0],
        FRAMES[:1],
        np.stack([FRAMES[0].real, FRAMES[0].imag], -1).astype(np.int16),
    ],
    ids=np.shape,
)
def test_a_cube_in_any_unambiguous_order(here, cube):
    np.save("cube.npy", cube)
    savemat("cube.mat", {"adc": cube, "fs": 2.5e6})
    for name in ("cube.npy", "cube.mat"):
        frames = frames_of(name)
        assert len(frames) == (2 if cube.size > FRAMES[0].size and cube.dtype == complex else 1)
        np.testing.assert_array_equal(frames, FRAMES[: len(frames)])


def test_doubts_about_a_cube_are_named(here):
    square = small_radar(n_loops=64)
    frames = random_frames(square, 1)
    savemat("cube.mat", {"adc": frames[0].T})
    with pytest.raises(ValueError, match="loop,rx,tx,sample"):
        frames_of("cube.mat", square)
    np.testing.assert_array_equal(frames_of("cube.mat", square, axes="sample,rx,tx,loop"), frames)
    np.save("cube.npy", frames[0])
    with pytest.warns(UserWarning, match="loop,tx,rx,sample, is taken"):
        np.testing.assert_array_equal(frames_of("cube.npy", square), frames)
    with pytest.raises(ValueError, match=r"expected.*\(16, 3, 4, 48\).*found.*\(64, 3, 4, 64\)"):
        frames_of("cube.npy", small_radar(n_samples=48))
    savemat("two.mat", {"left": frames, "right": frames})
    with pytest.raises(ValueError, match=r"left.*right"):
        frames_of("two.mat", square)


def test_a_cube_of_unsigned_words(here):
    np.save("cube.npy", (FRAMES.real % 65536 + 1j * (FRAMES.imag % 65536))[:2])
    with pytest.warns(UserWarning, match="saved as unsigned"):
        np.testing.assert_array_equal(frames_of("cube.npy"), FRAMES[:2])
