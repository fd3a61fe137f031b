"""Move traces that were recorded at uneven offsets onto a regular grid."""
import numpy as np

import tracefill
from drawing import draw, snr

offsets = np.sort(np.random.default_rng(3).uniform(0, 1250, 36))
traces = tracefill.run("synth", n1=200, coord=offsets).data

result = tracefill.fill(traces, coord=offsets, o2=0, d2=12.5, n2=101)

truth = tracefill.run("synth", n1=200).data
print(f"snr={snr(result.data, truth):.1f} expected={result.snr_expected:.1f}")
draw({"Recorded, side by side": traces, "On the grid": result.data, "Difference": result.data - truth})
