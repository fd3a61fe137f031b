package nn

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tracefill/tracefill/rsf"
)

// FormatVersion is the version of the model files that this package writes. It
// reads all earlier ones.
//
// A model is a 1-D RSF file of floats: its arrays, one after another.
const FormatVersion = 1

// The keys of a model's header.
const (
	kindKey     = "model_kind"
	versionKey  = "model_version"
	namesKey    = "model_keys"   // which of the keys that start with keyPrefix are the model's
	arraysKey   = "model_arrays" // NAME:3x3x8 for each array; fixedMark ends those not trained
	checksumKey = "model_crc32"  // of the values of all these keys, and of the samples
	keyPrefix   = "net_"
	fixedMark   = ":fixed"
)

// Header returns the header of the model's file.
func (m *Model) Header() *rsf.Header {
	header := rsf.NewHeader()
	m.Describe(header)
	return header
}

// Describe makes a header that of the model's file.
func (m *Model) Describe(header *rsf.Header) {
	var table []string
	var arrays [][]float32
	total := 0
	for _, weight := range m.Weights.list {
		entry := weight.Name + ":" + strings.ReplaceAll(strings.Trim(fmt.Sprint(weight.Shape), "[]"), " ", "x")
		if !weight.Trainable {
			entry += fixedMark
		}
		table, arrays, total = append(table, entry), append(arrays, weight.Data), total+len(weight.Data)
	}
	header.SetAxes(rsf.Axis{N: total, Step: 1, Label: "Weight"})
	header.SetText(kindKey, m.Kind)
	header.SetInt(versionKey, FormatVersion)
	names := slices.Sorted(maps.Keys(m.Keys))
	for _, name := range names {
		header.SetText(keyPrefix+name, m.Keys[name])
	}
	header.SetText(namesKey, strings.Join(names, " "))
	header.SetText(arraysKey, strings.Join(table, " "))
	header.SetText(checksumKey, checksum(header, arrays...))
}

// WriteSamples writes the arrays to a file that has the model's Header.
func (m *Model) WriteSamples(to *rsf.Writer) error {
	for _, weight := range m.Weights.list {
		if !finite(weight.Data) {
			return ErrDiverged
		}
		if err := to.WriteFloats(weight.Data); err != nil {
			return err
		}
	}
	return nil
}

// Write writes the model as a packed RSF file.
func (m *Model) Write(to io.Writer) error {
	return m.finish(rsf.NewWriter(to, "the model", m.Header()))
}

// Save writes the model as a packed RSF file, which replaces an older one only
// when it is whole.
func (m *Model) Save(path string) error {
	file, err := rsf.Create(path, m.Header(), rsf.Placement{Binary: rsf.Packed})
	if err != nil {
		return err
	}
	return m.finish(file)
}

func (m *Model) finish(file *rsf.Writer) error {
	defer file.Abort()
	if err := m.WriteSamples(file); err != nil {
		return err
	}
	return file.Close()
}

// LoadModel reads the model in the named file, which must be of the given kind.
func LoadModel(path, kind string) (*Model, error) {
	file, err := rsf.Open(path)
	if err != nil {
		return nil, err
	}
	model, err := DecodeModel(file, kind)
	return model, errors.Join(err, file.Close())
}

// ReadModel reads a model of the given kind from a packed RSF stream.
func ReadModel(from io.Reader, kind string) (*Model, error) {
	file, err := rsf.NewReader(from, "the model")
	if err != nil {
		return nil, err
	}
	model, err := DecodeModel(file, kind)
	return model, errors.Join(err, file.Close())
}

// DecodeModel reads a model of the given kind from an open file. A graph on its
// weights can use those in the file and no others.
func DecodeModel(file *rsf.Reader, kind string) (*Model, error) {
	header := file.Header
	if err := checkKind(header, kind); err != nil {
		return nil, fmt.Errorf("%s %w", file.Name(), err)
	}
	damaged := func(cause string) error {
		return fmt.Errorf("%s is damaged: %s; copy or train it again", file.Name(), cause)
	}
	table, ok := parseTable(header.Text(arraysKey), header.Count(1))
	if !ok {
		return nil, damaged("its list of arrays does not match its size")
	}
	samples, err := file.Floats(header.Count(1))
	if err != nil {
		return nil, err
	}
	if checksum(header, samples) != header.Text(checksumKey) || !finite(samples) {
		return nil, damaged("its checksum is wrong")
	}
	m := &Model{Kind: kind, Keys: map[string]string{}, Weights: NewWeights(0)}
	for name := range strings.FieldsSeq(header.Text(namesKey)) {
		m.Keys[name] = header.Text(keyPrefix + name)
	}
	for _, weight := range table {
		size := weight.Shape.Size()
		weight.Data, samples = alignedCopy(samples[:size]), samples[size:]
		m.Weights.add(weight)
	}
	m.Weights.sealed = true
	return m, nil
}

// checkKind returns what is wrong with a header, to follow the file's name.
func checkKind(header *rsf.Header, kind string) error {
	version, err := header.Int(versionKey, 0)
	switch found := header.Text(kindKey); {
	case found == "" || err != nil || version < 1:
		return fmt.Errorf("is not a tracefill %s file; name one that a training wrote", describe(kind))
	case found != kind:
		return fmt.Errorf("is a %s, but a %s is needed here; name one of that kind", describe(found), describe(kind))
	case version > FormatVersion:
		return fmt.Errorf("has model format %d, and this program reads up to %d; upgrade tracefill", version, FormatVersion)
	}
	return nil
}

func describe(kind string) string {
	if kind == "checkpoint" {
		return kind
	}
	return kind + " model"
}

// parseTable returns the arrays of a header, as yet without memory, if they hold
// total values between them.
func parseTable(text string, total int) (table []*Weight, ok bool) {
	for entry := range strings.FieldsSeq(text) {
		entry, fixed := strings.CutSuffix(entry, fixedMark)
		name, lengths, _ := strings.Cut(entry, ":")
		weight, size := &Weight{Name: name, Trainable: !fixed}, 1
		for field := range strings.FieldsSeq(strings.ReplaceAll(lengths, "x", " ")) {
			n, err := strconv.Atoi(field)
			if err != nil || n < 0 || size > 0 && n > total/size {
				return nil, false
			}
			weight.Shape, size = append(weight.Shape, n), size*n
		}
		table, total = append(table, weight), total-size
	}
	return table, total == 0
}

func checksum(header *rsf.Header, arrays ...[]float32) string {
	sum := crc32.NewIEEE()
	fmt.Fprintln(sum, header.Text(kindKey), header.Text(arraysKey))
	for name := range strings.FieldsSeq(header.Text(namesKey)) {
		fmt.Fprintln(sum, name, header.Text(keyPrefix+name))
	}
	const chunk = 4096
	bytes := make([]byte, 0, 4*chunk)
	for _, array := range arrays {
		for part := range slices.Chunk(array, chunk) {
			bytes = bytes[:0]
			for _, v := range part {
				bytes = binary.LittleEndian.AppendUint32(bytes, math.Float32bits(v))
			}
			sum.Write(bytes)
		}
	}
	return fmt.Sprintf("%08x", sum.Sum32())
}

func finite(values []float32) bool {
	return !slices.ContainsFunc(values, func(v float32) bool { return math.IsNaN(float64(v)) || math.IsInf(float64(v), 0) })
}
