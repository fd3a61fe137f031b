"""Separate shots that were fired before the last one had died away."""
import numpy as np

import tracefill
from drawing import draw, snr

truth = tracefill.run("synth", kind="hyperbolas", n1=200, n2=60, pmax=1)  # one receiver's gather, 0.8 s long
times = 0.4 * np.arange(60) + np.random.default_rng(0).uniform(0, 0.3, 60)
record = tracefill.run("deblend", truth, times=times, blend=True).data

result = tracefill.deblend(record, times, dt=0.004, n1=200)

cut = tracefill.deblend(record, times, dt=0.004, n1=200, blend=True, adj=True).data
print(f"snr={snr(result.data, truth):.1f} before={snr(cut, truth):.1f}")
draw({"Cut at the firing times": cut, "Separated": result.data, "Difference": result.data - truth.data}, across="Shot")
