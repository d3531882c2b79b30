"""The point cloud's columns. They follow Point in radar/setup.hpp; new ones go at the end."""

import numpy as np

MEASURED = (
    "range_m", "velocity_mps", "azimuth_deg", "x_m", "y_m", "power_db", "azimuth_std_deg", "snr_db"
)  # fmt: skip
POINT = np.dtype(
    [
        ("frame", np.int64),
        *((name, np.float64) for name in MEASURED),
        ("range_bin", np.int32),
        ("doppler_bin", np.int32),
        ("converged", np.bool_),
        *(
            (name, np.float64)
            for name in ("elevation_deg", "z_m", "elevation_std_deg", "explained")
        ),
        ("folds", np.int32),
        ("doubtful", np.bool_),
    ]
)
