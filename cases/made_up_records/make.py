"""Write the made-up records: python make.py DIR [POTS]. More pots bring more vessels too."""

import csv
import sys
from pathlib import Path

import numpy as np

YEARS = np.arange(2005, 2023)
ABUNDANCE = np.array(
    [
        0.98,
        0.8,
        0.89,
        0.88,
        0.73,
        0.76,
        1.09,
        1.04,
        1.01,
        1.33,
        1.27,
        1.06,
        1,
        1.22,
        1.14,
        1.03,
        0.94,
        1,
    ]
)
THETA = 2.3
MATURE_AT = 112.0


def pots(random, count):
    """Pots soak longer as the years pass, which makes nominal CPUE rise more than abundance."""
    vessels = min(max(count // 5000, 4), 40)
    year = np.sort(np.arange(count) % len(YEARS))
    vessel, block = random.integers(vessels, size=count), random.integers(4, size=count)
    captain = (vessel + vessels * random.integers(2, size=count) + year // 6) % (vessels * 3 // 2)
    gear = random.choice([5, 6, 7, 9, 10], size=count)
    soak = np.round(random.lognormal(2.3 + 0.04 * year, 0.4), 1)
    depth = np.round(random.normal(190, 45, count))
    effect = np.linspace(-0.3, 0.3, vessels)[vessel] + np.array([-0.3, 0, 0.1, 0.25])[block]
    effect += 0.5 * np.log(soak / 14) - 0.15 * ((depth - 200) / 50) ** 2
    mean = 33 * ABUNDANCE[year] * np.exp(effect)
    legal = random.negative_binomial(THETA, THETA / (THETA + mean))
    return {
        "year": YEARS[year],
        "vessel": [f"V{each + 1}" for each in vessel],
        "captain": [f"C{each + 1}" for each in captain],
        "month": random.integers(8, 13, size=count),
        "block": block + 1,
        "gear": gear,
        "soak": soak,
        "depth": depth.astype(int),
        "catch": legal,
        "all_males": legal + random.poisson(0.4 * legal + 1),
    }


def measured(random):
    """Observers' samples of all males in 2022, on ten days a vessel."""
    vessel = np.repeat(np.arange(4), 120)
    return {
        "year": [2022] * len(vessel),
        "vessel": [f"V{each + 1}" for each in vessel],
        "day": np.arange(len(vessel)) % 120 // 12 + 1,
        "size": np.round(random.normal(141 + 2 * vessel, 15)).astype(int),
    }


def tows(random):
    rows = []
    for year in (2021, 2022):
        for stratum, area, density in (("shelf", 900, 2), ("slope", 400, 9)):
            for station in range(1, 9):
                net = round(random.normal(17, 0.5), 1), round(random.normal(2.8, 0.1), 2)
                sizes = random.normal(135, 15, random.negative_binomial(2, 2 / (2 + density)))
                tow = year, stratum, area, f"{stratum[:2].upper()}{station}", *net
                rows += [(*tow, round(size), 1) for size in sizes] or [(*tow, "", 0)]
    names = "year stratum stratum_area_nmi2 station net_width_m distance_km size crab"
    return dict(zip(names.split(), zip(*rows, strict=True), strict=True))


def chelae(random):
    size = np.sort(random.integers(70, 170, 200))
    height = (0.17 * size + 0.16 * np.maximum(size - MATURE_AT, 0)) * random.lognormal(0, 0.04, 200)
    return {"carapace_length": size, "chela_height": np.round(height, 1)}


def main(folder, count=1440):
    random = np.random.default_rng(2022)
    files = {
        "pots": pots(random, int(count)),
        "blocks": {"block": [1, 2, 3, 4], "cells": [400, 1400, 1800, 900]},
        "measured": measured(random),
        "fleet": {
            "year": [2022] * 4,
            "vessel": ["V1", "V2", "V3", "V4"],
            "catch": [180_000, 260_000, 340_000, 420_000],
            "pot_lifts": [4500, 5000, 5500, 6000],
        },
        "retained": {"kind": ["catch"], "series": [1], "year": [2022], "observed": [1750]},
        "tows": tows(random),
        "chelae": chelae(random),
    }
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, columns in files.items():
        with Path(folder, f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            rows = zip(*columns.values(), strict=True)
            csv.writer(file, lineterminator="\n").writerows([columns, *rows])


if __name__ == "__main__":
    main(*sys.argv[1:])
