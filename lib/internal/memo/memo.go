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
	g, _, err := Part(folder, digest, func() (*gather.Gather, []byte, error) {
		g, err := compute()
		return g, nil, err
	})
	if err == nil && (g.Samples != samples || g.Traces != traces) {
		err = fmt.Errorf("cannot resume from %s, so remove it: a part has another shape", folder)
	}
	return g, err
}

// Part is Gather for a part of any shape, with some notes.
func Part(folder, digest string, compute func() (*gather.Gather, []byte, error)) (g *gather.Gather, notes []byte, err error) {
	if folder == "" {
		return compute()
	}
	path, err := Path(folder, digest)
	if err != nil {
		return nil, nil, err
	}
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		if g, notes, err = load(path); err != nil {
			return nil, nil, fmt.Errorf("cannot resume from %s, so remove it: %w", path, err)
		}
		return g, notes, nil
	}
	if g, notes, err = compute(); err != nil {
		return nil, nil, err
	}
	if err := save(path, g, notes); err != nil {
		return nil, nil, fmt.Errorf("cannot save the checkpoint: %w", err)
	}
	return g, notes, nil
}

// The header's keys.
const (
	versionKey = "part_version"
	digestKey  = "part_digest" // of the samples and the notes
	notesKey   = "part_notes"  // in hexadecimal
)

func checksum(g *gather.Gather, notes []byte) string {
	if len(notes) == 0 {
		return Digest([]*gather.Gather{g})
	}
	return Digest([]*gather.Gather{g}, notes)
}

func load(path string) (g *gather.Gather, notes []byte, err error) {
	file, err := rsf.Open(path)
	if err != nil {
		return nil, nil, err
	}
	h := file.Header
	g = &gather.Gather{Samples: h.Axis(1).N, Traces: h.Count(2)}
	notes, _ = hex.DecodeString(h.Text(notesKey)) // the checksum finds any damage
	g.Data, err = file.Floats(h.Count(1))
	if err == nil && h.Text(digestKey) != checksum(g, notes) {
		err = errors.New("its checksum is wrong")
	}
	return g, notes, errors.Join(err, file.Close())
}

// saving keeps equal parts, which have one file, from writing it at once.
var saving sync.Mutex

func save(path string, g *gather.Gather, notes []byte) error {
	header := rsf.NewHeader(rsf.Axis{N: g.Samples, Step: 1}, rsf.Axis{N: g.Traces, Step: 1})
	header.SetInt(versionKey, 1)
	header.SetText(digestKey, checksum(g, notes))
	if len(notes) > 0 {
		header.SetText(notesKey, hex.EncodeToString(notes))
	}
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
