#!/usr/bin/env python3
"""Regenerates the tables and plots of docs/cochlea.md. Usage: cochlea.py FOLDER [strip] [tones] [spiral]

Each run goes into a folder of its own in FOLDER, and one that the same build has finished there is not repeated.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pages import ROOT, compare, cpu_seconds, do_parts, kept_run, replace, table
from plots import plot

Column = NDArray[np.float64]
PAGE = ROOT / "docs/cochlea.md"
LENGTH = 3.5
TONES = [1000, 2000, 4000, 8000]
DISTANCE = "distance from the base (cm)"


@dataclass
class Tone:
    folder: Path
    frequency: float

    def read(self, name: str) -> dict[str, Column]:
        rows = np.genfromtxt(self.folder / name, delimiter=",", names=True, deletechars="")
        return {name: rows[name] for name in rows.dtype.names or ()}

    def envelope(self) -> dict[str, Column]:
        return self.read("envelope.csv")

    def peak(self, amplitude: str = "amplitude") -> dict[str, float]:
        """The envelope's row with the greatest amplitude, clear of the dent that the strip's load makes."""
        envelope = self.envelope()
        row = np.nanargmax(np.where(envelope["distance"] > 0.15, envelope[amplitude], 0))
        return {name: float(column[row]) for name, column in envelope.items()}

    def speed(self, distance: float) -> float:
        """Of the crests, in cm/s, over a millimetre."""
        envelope = self.envelope()
        behind, ahead = np.interp([distance - 0.05, distance + 0.05], envelope["distance"], envelope["phase"])
        return float(2 * np.pi * self.frequency * 0.1 / (behind - ahead))

    def mismatch(self) -> float:
        """The swing of the windows' summed volumes over that of the oval window's, in the last cycle."""
        series = self.read("series.csv")
        last = series["time"] >= series["time"][-1] - 1 / self.frequency
        oval = series["oval.volume"][last]
        return float(np.ptp(oval + series["round.volume"][last]) / np.ptp(oval))

    def cost(self) -> str:
        steps = json.loads((self.folder / "summary.json").read_text())["step"]
        return f"{steps:,}; {cpu_seconds(self.folder):,.0f}"

    def figures(self) -> dict[str, str]:
        peak, envelope = self.peak(), self.envelope()
        beyond = envelope["amplitude"][envelope["distance"] > peak["distance"] + 0.7].max()
        return {
            "Peak, cm from the base": f"{peak['distance']:.2f}",
            "Greenwood's place, cm": f"{greenwood(np.array(self.frequency)):.2f}",
            "Amplitude at the peak, nm": f"{1e7 * peak['amplitude']:.1f}",
            "Its change in the last cycle": f"{peak['change'] / peak['amplitude']:.1%}",
            "Lag at the peak, cycles": f"{-peak['phase'] / (2 * np.pi):.2f}",
            "Crests' speed at 0.2 cm; at the peak, m/s": "; ".join(
                f"{self.speed(distance) / 100:.1f}" for distance in [0.2, peak["distance"]]
            ),
            "Most left from 0.7 cm past the peak": f"{beyond / peak['amplitude']:.1%}",
            "Windows' mismatch": f"{self.mismatch():.2%}",
            "Steps; CPU seconds": self.cost(),
        }


def greenwood(frequency: Column) -> Column:
    return LENGTH * (1 - np.log10(frequency / 165.4 + 0.88) / 2.1)


def play(name: str, frequency: float, words: str) -> Tone:
    return Tone(kept_run(name, f"{words} model.frequency={frequency}"), frequency)


def side_by_side(tones: dict[str, Tone]) -> str:
    return compare({name: tone.figures() for name, tone in tones.items()})


def strip() -> None:
    rows, grids = [], [1024, 2048, 3072]
    with plot("cochlea-strip", DISTANCE, "amplitude (nm)") as axes:
        for omega, colour in [(400, "C0"), (800, "C3")]:
            cases = {cells: f"cochlea-strip model.cells={cells} output.every=0" for cells in grids}
            tones = [play(f"strip-{omega}-{cells}", omega / (2 * np.pi), cases[cells]) for cells in grids]
            theory, peaks = tones[-1].peak("wkb_amplitude"), [tone.peak() for tone in tones]
            found = [f"{at['distance']:.3f} cm, {1e7 * at['amplitude']:.1f} nm" for at in peaks]
            rows.append([omega, *found, f"{theory['distance']:.3f} cm, {1e7 * theory['wkb_amplitude']:.1f} nm"])
            for cells, tone, style in [(grids[0], tones[0], ":"), (grids[-1], tones[-1], "-")]:
                wave = {name: column[:: cells // 512] for name, column in tone.envelope().items()}
                axes.plot(wave["distance"], 1e7 * wave["amplitude"], colour + style, label=f"{omega} rad/s, {cells}")
            axes.plot(wave["distance"], 1e7 * wave["wkb_amplitude"], "k--", lw=0.8, label="WKB" * (omega == 800))
    replace(PAGE, "strip", table(["rad/s", *(f"{cells} cells" for cells in grids), "WKB"], rows))


def previews() -> dict[str, Tone]:
    return {f"{hertz // 1000} kHz": play(f"preview-{hertz}", hertz, "cochlea") for hertz in TONES}


def draw_envelopes(name: str, tones: dict[str, Tone]) -> None:
    with plot(name, DISTANCE, "amplitude over its peak") as axes:
        for label, tone in tones.items():
            envelope = tone.envelope()
            axes.plot(envelope["distance"], envelope["amplitude"] / tone.peak()["amplitude"], label=label)


def tones() -> None:
    quiet = previews()
    loud = play("loud", TONES[-1], "cochlea model.pressure=10000")
    replace(PAGE, "tones", side_by_side(quiet))
    draw_envelopes("cochlea-tones", quiet)
    with plot("cochlea-map", DISTANCE, "frequency (Hz)") as axes:
        frequencies = np.geomspace(300, 20_000, 50)
        axes.semilogy(greenwood(frequencies), frequencies, "k-", lw=0.8, label="Greenwood")
        axes.semilogy([tone.peak()["distance"] for tone in quiet.values()], TONES, "o", label="the preview's peaks")
    pair = [[*quiet.values()][-1].envelope(), loud.envelope()]
    soft, strong = (envelope["amplitude"] * np.exp(1j * envelope["phase"]) for envelope in pair)
    error = np.abs(strong / 100 - soft).max() / np.abs(soft).max()
    sentence = (
        f"At 8 kHz, 100 times the pressure gives 100 times the swing at every place, to {error:.3%} of the peak.\n"
    )
    replace(PAGE, "linear", sentence)


def spiral() -> None:
    tone = play("spiral", 8000, "cochlea model.detail=full model.cycles=5")
    replace(PAGE, "spiral", side_by_side({"8 kHz, 5 cycles": tone}))


if __name__ == "__main__":
    do_parts(__doc__, [strip, tones, spiral])
