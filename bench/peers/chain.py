"""xwr and openradar from a DCA1000's words to points, on the 1843 firing in the order 0, 1, 2.

Neither package joins its steps into a chain that compensates the Doppler phase, so that step and
the picking of local maxima are added here. Angles are searched only in the detected cells, and
their peaks are interpolated.
"""

from collections.abc import Callable

import numpy as np
from mmwave import dsp
from mmwave.dataloader import DCA1000
from xwr import rsp
from xwr.rsp import numpy as xwr

from hankelbit.radar import Radar
from tests.scenes.line import Array

# From the words of a frame to (points, 4): range bin, signed Doppler bin, u and v.
Chain = Callable[[Array], Array]
AZIMUTHS, ELEVATIONS = 64, 16  # enough for a parabola to find the peak between them
THRESHOLD_DB = 7
U, V = (np.fft.fftshift(np.fft.fftfreq(n, 0.5)) for n in (AZIMUTHS, ELEVATIONS))


def local_maxima(level: Array, passed: Array) -> tuple[Array, Array]:
    i, j = np.nonzero(passed)
    steps = np.arange(-1, 2)
    rows, columns = level.shape
    around = level[(i[:, None, None] + steps[:, None]) % rows, (j[:, None, None] + steps) % columns]
    peak = level[i, j] >= around.max(axis=(1, 2))
    return i[peak], j[peak]


def compensated(snapshots: Array, doppler: Array, loops: int) -> Array:
    turns = np.outer(doppler, np.arange(3)) / (3 * loops)
    return snapshots * np.exp(-2j * np.pi * turns).astype(np.complex64)[..., None]


def points(distance: Array, doppler: Array, beams: Array) -> Array:
    beams = beams.reshape(-1, ELEVATIONS, AZIMUTHS)
    cell = np.arange(len(beams))
    row, column = np.divmod(beams.reshape(len(beams), -1).argmax(axis=1), AZIMUTHS)

    def vertex(down: int, across: int) -> Array:
        before, top, after = (
            beams[cell, (row + k * down) % ELEVATIONS, (column + k * across) % AZIMUTHS]
            for k in (-1, 0, 1)
        )
        return (after - before) / (2 * (2 * top - before - after))

    u, v = U[column] + vertex(0, 1) * (U[1] - U[0]), V[row] + vertex(1, 0) * (V[1] - V[0])
    return np.column_stack([distance, doppler, u, v])


def xwr_chain(radar: Radar) -> Chain:
    loops, slots, receivers, _ = radar.frame_shape
    processing = xwr.AWR1843Boost(
        window={"range": True, "doppler": True}, size={"azimuth": AZIMUTHS, "elevation": ELEVATIONS}
    )
    detector = xwr.CACFAR(snr_thresh=10 ** (THRESHOLD_DB / 10), discard_range=(3, 1))

    def chain(words: Array) -> Array:
        frame = rsp.iq_from_iiqq(words.reshape(1, loops, slots, receivers, -1), sample_swap=True)
        spectrum = processing.doppler_range(frame)
        found = detector(np.abs(spectrum))
        distance, row = local_maxima(found.signal[0], found.mask[0])
        snapshots = compensated(spectrum[0, row, :, :, distance], row - loops // 2, loops)
        beams = np.abs(processing.elevation_azimuth(snapshots[None, ..., None]))
        return points(distance, row - loops // 2, beams)

    return chain


def openradar_chain(radar: Radar) -> Chain:
    """Uses openradar's Bartlett beamformer, because its naive_xyz needs a NumPy older than 2."""
    loops, slots, receivers, samples = radar.frame_shape
    grid = np.stack(np.meshgrid(U, V), axis=-1).reshape(-1, 2)
    steering = np.exp(2j * np.pi * grid @ radar.virtual_array()[0].wavelengths.T).astype("F")
    hann, margin = dsp.utils.Window.HANNING, slots * receivers * THRESHOLD_DB / 6.02

    def chain(words: Array) -> Array:
        frame = DCA1000.organize(words, loops * slots, receivers, samples).astype(np.complex64)
        level, spectrum = dsp.doppler_processing(
            dsp.range_processing(frame, hann), slots, window_type_2d=hann
        )
        passed = level > dsp.ca_(level, l_bound=margin)[0]
        passed &= level > dsp.ca_(level.T, l_bound=margin)[0].T
        distance, row = local_maxima(level, passed)
        doppler = (row + loops // 2) % loops - loops // 2
        snapshots = compensated(spectrum[distance, :, row].reshape(-1, 3, 4), doppler, loops)
        beams = dsp.aoa_bartlett(steering, snapshots.reshape(-1, 12).T.astype("F"), axis=0)
        return points(distance, doppler, beams.T)

    return chain
