// Package memo keeps the finished parts of a long computation in a folder, so that a
// killed run need not repeat them. Each is an RSF file, named by a digest of what decides it.
package memo

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"sync"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// Digest identifies gathers, and settings that hold no pointers.
func Digest(gathers []*gather.Gather, settings ...any) string {
	digest := sha256.New()
	fmt.Fprintln(digest, settings...)
	var bytes []byte
	for _, g := range gathers {
		bytes = binary.AppendUvarint(bytes[:0], uint64(g.Samples))
		for _, v := range g.Data {
			bytes = binary.LittleEndian.AppendUint32(bytes, math.Float32bits(v))
		}
		digest.Write(bytes)
	}
	return hex.EncodeToString(digest.Sum(nil))
}

// Path returns the file of a digest, and makes its folder.
func Path(folder, digest string) (string, error) {
	const digits = 32
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return "", fmt.Errorf("cannot make the folder of checkpoints: %w", err)
	}
	return filepath.Join(folder, digest[:digits]+".rsf"), nil
}

// Gather returns the part with that digest and shape, which it computes and saves if the
// folder lacks it. With no folder it only computes.
func Gather(folder, digest string, samples, traces int, compute func() (*gather.Gather, error)) (*gather.Gather, error) {
	if folder == "" {
		return compute()
	}
	path, err := Path(folder, digest)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		g, err := load(path, samples, traces)
		if err != nil {
			return nil, fmt.Errorf("cannot resume from %s, so remove it: %w", path, err)
		}
		return g, nil
	}
	g, err := compute()
	if err != nil {
		return nil, err
	}
	if err := save(path, g); err != nil {
		return nil, fmt.Errorf("cannot save the checkpoint: %w", err)
	}
	return g, nil
}

// The header's keys.
const (
	versionKey = "part_version"
	digestKey  = "part_digest" // of the samples
)

func load(path string, samples, traces int) (*gather.Gather, error) {
	file, err := rsf.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := file.Floats(samples * traces)
	g := &gather.Gather{Samples: samples, Traces: traces, Data: data}
	if err == nil && file.Header.Text(digestKey) != Digest([]*gather.Gather{g}) {
		err = errors.New("its checksum is wrong")
	}
	return g, errors.Join(err, file.Close())
}

// saving keeps equal parts, which have one file, from writing it at once.
var saving sync.Mutex

func save(path string, g *gather.Gather) error {
	header := rsf.NewHeader(rsf.Axis{N: g.Samples, Step: 1}, rsf.Axis{N: g.Traces, Step: 1})
	header.SetInt(versionKey, 1)
	header.SetText(digestKey, Digest([]*gather.Gather{g}))
	saving.Lock()
	defer saving.Unlock()
	file, err := rsf.Create(path, header, rsf.Placement{Binary: rsf.Packed})
	if err != nil {
		return err
	}
	defer file.Abort()
	if err := file.WriteFloats(g.Data); err != nil {
		return err
	}
	return file.Close()
}
