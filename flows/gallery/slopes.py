"""Estimate the local slopes of a noisy, faulted section."""
import tracefill
from drawing import draw, snr

section = tracefill.run("synth", kind="section", n1=200, noise=0.5, dipout=True)

result = tracefill.slopes(section.data)

print(f"snr={snr(result.data, section.dip):.1f}")
draw({"Section": section.data, "Estimated slope": result.data, "True slope": section.dip}, coloured="slope")
