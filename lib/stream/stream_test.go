package stream_test

import (
	"errors"
	"math"
	"path/filepath"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/tracefill/tracefill/internal/testkit/script"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"sfprobe": probe, "sfblocks": blocks, "sframp": ramp, "sfnearest": nearest})
}

func TestScripts(t *testing.T) {
	fixtures, err := filepath.Abs("testdata")
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("TRACEFILL_FIXTURES", fixtures)
	script.Run(t, "testdata")
}

// probe is a filling filter whose results can be worked out by hand: every
// trace becomes the mean of the recorded ones.
func probe() {
	cmd := cli.New(cli.Manual{Name: "sfprobe"})
	job := stream.Fill(cmd)
	var fault string
	var survey bool
	cmd.Text(&fault, "fault", "")
	cmd.Bool(&survey, "survey", "")
	dip, dipOut, losses, figure := job.Dip(""), job.DipOut(), job.Losses(), job.Figure("recorded", "traces")
	cmd.Run(func() error {
		if survey {
			job.Survey = func(items []*stream.Item) error {
				cmd.Notef("surveyed %d", len(items))
				return nil
			}
		}
		return job.Run(func(item *stream.Item) (*gather.Gather, error) {
			// Early gathers finish late, which would show if the order were not kept.
			time.Sleep(time.Duration(max(0, 3-item.Index)) * time.Millisecond)
			recorded := item.Mask.RecordedTraces()
			result := gather.New(item.Data.Samples, item.Data.Traces)
			for i := range result.Data {
				for _, ix := range recorded {
					result.Data[i] += item.Data.At(i%result.Samples, ix)
				}
				result.Data[i] /= float32(len(recorded))
			}
			dipOut.Put(item, dip.Of(item))
			losses.Put(item, &gather.Gather{Samples: len(recorded), Traces: 1, Data: []float32{9, 8, 7, 6}[:min(4, len(recorded))]}, "misfit")
			figure.Put(item, float64(len(recorded)))
			switch {
			case item.Index != 1:
			case fault == "error":
				return nil, errors.New("it went wrong")
			case fault == "panic":
				panic("it broke")
			case fault == "nan":
				result.Data[2] = float32(math.NaN())
			}
			return result, nil
		})
	})
}
