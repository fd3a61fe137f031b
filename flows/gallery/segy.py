"""Fill the dead traces of a SEG-Y file, and keep its headers."""
import tracefill
from drawing import draw, snr

truth = tracefill.run("synth", kind="lines", n1=200, n2=80, d2=25, n3=3)
tracefill.write("shots.sgy", tracefill.run("mask", truth, pattern="random", keep=0.6))

shots = tracefill.read("shots.sgy", gather="fldr", key="offset")
tracefill.write("filled.sgy", tracefill.fill(shots))

filled = tracefill.read("filled.sgy", gather="fldr", key="offset").data
dead = shots.mask == 0
print(f"snr={snr(filled[dead], truth.data[dead]):.1f}")
draw({"shots.sgy, shot 0": shots.data[0], "filled.sgy": filled[0], "Difference": filled[0] - truth.data[0]})
