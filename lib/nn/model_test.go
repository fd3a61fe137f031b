package nn

import (
	"bytes"
	"errors"
	"flag"
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/lib/task"
)

var update = flag.Bool("update", false, "write the model fixture of the current version")

const modelFixture = "testdata/model-v1.rsf"

func sampleModel() *Model {
	m := &Model{Kind: "sample", Weights: NewWeights(0)}
	NewGraph(m.Weights, Training, task.Env{}).Weight("layer.kernel", Constant(0.5), 2, 3)
	m.Weights.Put("table", Shape{2}, []float32{1, -2})
	m.SetInt("width", 3)
	m.SetFloat("scale", 0.1)
	m.SetBool("mirror", true)
	return m
}

func encode(t testing.TB, m *Model) string {
	var file bytes.Buffer
	if err := m.Write(&file); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestModelsReadBack(t *testing.T) {
	want := sampleModel()
	if *update {
		if err := want.Save(modelFixture); err != nil {
			t.Fatal(err)
		}
	}
	stored, err := os.ReadFile(modelFixture)
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range []string{encode(t, want), string(stored)} {
		got, err := ReadModel(strings.NewReader(file), "sample")
		if err != nil {
			t.Fatal(err)
		}
		same := func(a, b *Weight) bool {
			return a.Name == b.Name && a.Trainable == b.Trainable && slices.Equal(a.Shape, b.Shape) && slices.Equal(a.Data, b.Data)
		}
		if !maps.Equal(got.Keys, want.Keys) || !slices.EqualFunc(got.Weights.All(), want.Weights.All(), same) {
			t.Errorf("read %v with %d weights", got.Keys, got.Weights.Count())
		}
		if _, err := got.Int("width", 4, 9); err == nil {
			t.Error("a key outside its range was taken")
		}
		for name, shape := range map[string]Shape{"layer.kernel": {1 << 40}, "other": {1 << 40}} {
			g := NewGraph(got.Weights, Inference, task.Env{})
			if err := g.Compile(g.Weight(name, Zeros, shape...)); err == nil {
				t.Errorf("the model supplied %s %v", name, shape)
			}
		}
	}
}

func TestBadModelsGetOneLine(t *testing.T) {
	good := encode(t, sampleModel())
	edit := func(old, replacement string) string {
		if !strings.Contains(good, old) {
			t.Fatalf("the file lacks %s", old)
		}
		return strings.ReplaceAll(good, old, replacement)
	}
	for _, c := range []struct{ file, want string }{
		{edit("model_kind", "title"), "not a tracefill sample model"},
		{edit(`"sample"`, `"rim"`), "is a rim model, but a sample model"},
		{edit("model_version=1", "model_version=2"), "upgrade tracefill"},
		{edit("2x3", "4611686018427387904x4"), "does not match its size"},
		{edit("n1=8", "n1=80000000000"), "does not match its size"},
		{edit("2x3", "3x2"), "checksum"},
		{edit(`net_width="3"`, `net_width="4"`), "checksum"},
		{good[:len(good)-1] + "\x01", "checksum"},
		{good[:len(good)-5], "the model"},
	} {
		_, err := ReadModel(strings.NewReader(c.file), "sample")
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestDivergedWeightsAreNotWritten(t *testing.T) {
	m := sampleModel()
	m.Weights.Get("layer.kernel").Data[1] = float32(math.NaN())
	if err := m.Write(new(bytes.Buffer)); !errors.Is(err, ErrDiverged) {
		t.Errorf("got %v", err)
	}
}
