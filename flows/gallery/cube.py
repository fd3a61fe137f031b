"""Fill a cube that has lost most of its traces and has a hole, and see where the fill is uncertain."""
import numpy as np

import tracefill
from drawing import draw, snr

truth = tracefill.run("synth", kind="section", dims=3, n1=80, n2=40, n3=24, noise=0.05).data
recorded = np.random.default_rng(1).random(truth.shape[:-1]) < 0.35
recorded[8:16, 24:32] = False

result = tracefill.fill(truth, mask=recorded, dims=3)

print(f"snr={snr(result.data[~recorded], truth[~recorded]):.1f} expected={result.snr_expected:.1f}")
draw({"Recorded, line 12": truth[12] * recorded[12, :, None], "Filled": result.data[12],
      "True error": (result.data - truth)[12], "Standard error": result.error[12]}, coloured="error")
