"""Remove random noise and a few erratic traces from a faulted section."""
import numpy as np

import tracefill
from drawing import draw, snr

truth = tracefill.run("synth", kind="section", n1=200).data
noise = np.random.default_rng(0).normal(0, 0.7 * truth.std(), truth.shape)
noise[[17, 48, 80]] *= 8
noisy = truth + noise

result = tracefill.denoise(noisy)

print(f"snr={snr(result.data, truth):.1f} before={snr(noisy, truth):.1f}")
draw({"Noisy": noisy, "Denoised": result.data, "Removed": result.noise})
