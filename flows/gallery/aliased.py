"""Make a gather four times as dense, although its steep events are aliased."""
import tracefill
from drawing import draw, snr

truth = tracefill.run("synth", kind="hyperbolas", n1=200, pmax=2, noise=0.05).data
coarse = truth[::4]

result = tracefill.fill(coarse, jump=4)

new = [trace for trace in range(len(truth)) if trace % 4]
print(f"snr={snr(result.data[new], truth[new]):.1f} expected={result.snr_expected:.1f}")
draw({"Recorded": coarse.repeat(4, axis=0), "Filled": result.data, "Difference": result.data - truth})
