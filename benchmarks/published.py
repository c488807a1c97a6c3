"""The paper's figures: MATLAB on a Ryzen 7, on logs and with tunings that are not public."""

from __future__ import annotations

Figures = tuple[float, float, float]

# Milliseconds per step, size and width of divide and discard.
DIVIDE_AND_DISCARD: dict[str, Figures] = {
    "vdp_mu5": (1.24, 0.25, 0.53),
    "vdp_mu01": (1.64, 0.25, 0.40),
    "vdp_mu5_noisy": (3.17, 0.97, 1.84),
    "tank30": (7.65, 0.24, 5.67),
    "tank30_noisy": (1.39, 0.98, 11.97),
}

# Milliseconds per step, then size and width as multiples of the above. Those left out diverged.
RIVALS: dict[str, dict[str, Figures]] = {
    "vdp_mu5": {
        "pDTDI": (15.00, 3.61, 7.34),
        "FRad-B": (2.89, 5.25, 6.54),
        "VolMin-B": (2.49, 3.50, 5.25),
        "CZN-A": (26.88, 3.71, 5.44),
        "CZMV": (37.60, 4.63, 7.53),
        "CZKH": (3.61, 3.03, 3.92),
        "ZBKH": (6.76, 15.35, 42.49),
    },
    "vdp_mu01": {
        "pDTDI": (11.08, 2.41, 3.43),
        "ESO-E": (6.43, 1.43, 1.29),
        "FRad-B": (3.52, 3.86, 3.12),
        "FRad-C": (1.69, 4.03, 3.15),
        "VolMin-B": (2.05, 4.27, 5.47),
        "CZN-A": (15.50, 2.69, 2.31),
        "CZMV": (15.65, 1.58, 1.38),
        "CZKH": (3.52, 2.41, 2.11),
        "ZBKH": (1.35, 4.83, 3.81),
    },
    "vdp_mu5_noisy": {
        "pDTDI": (39.91, 3.46, 6.14),
        "FRad-B": (2.64, 455, 62718),
        "VolMin-B": (2.50, 40.3, 312),
        "CZN-A": (31.10, 42.4, 354),
        "CZMV": (14.38, 4e7, 3e13),
    },
    "tank30": {
        "pDTDI": (71.88, 1.47, 2.32),
        "FRad-B": (13.57, 6.33, 2.76),
        "FRad-C": (11.63, 6.05, 2.38),
        "VolMin-B": (48.82, 4.51, 1.93),
        "CZN-A": (603.59, 6.36, 2.01),
        "CZMV": (22197, 2.34, 1.25),
        "CZKH": (396.17, 3.87, 2.08),
        "ZBKH": (64.33, 3.95, 1.82),
    },
    "tank30_noisy": {
        "pDTDI": (70.87, 1.15, 1.37),
        "CZMV": (2408, 4.01, 1.33),
        "CZKH": (531.97, 3.71, 1.60),
        "ZBKH": (55.81, 3.14, 1.43),
    },
}
