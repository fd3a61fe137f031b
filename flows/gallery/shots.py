"""Predict a missing shot of a raw land line, from the positions of the sources and receivers."""
import tracefill
from drawing import draw, snr

line = tracefill.run("synth", survey="line", n1=128, nline=2, dstation=20, spreading=True, tfile=True)
tracefill.write("line.sgy", line)
survey = tracefill.read("line.sgy", geometry=True)
traces, geometry = survey.data, survey.geometry  # a row of geometry is source x, y and receiver x, y
lost = geometry[:, 0] == geometry[len(geometry) // 2, 0]

result = tracefill.fill(traces[~lost], geometry=geometry[~lost], at=geometry[lost], dt=survey.d1)

print(f"snr={snr(result.data, traces[lost]):.1f} expected={result.snr_expected:.1f}")
draw({"The missing shot": traces[lost], "Predicted": result.data, "Difference": result.data - traces[lost]})
