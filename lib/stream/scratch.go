package stream

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"

	"github.com/tracefill/tracefill/lib/gather"
)

// scratchCube keeps a cube of shots on disk, and reaches it along either axis.
type scratchCube struct {
	file               *os.File
	samples, receivers int
}

func newScratchCube(samples, receivers int) (*scratchCube, error) {
	file, err := os.CreateTemp("", "tracefill-*")
	if err != nil {
		return nil, scratchError(err)
	}
	// A file with no name is freed however the process ends.
	return &scratchCube{file, samples, receivers}, scratchError(os.Remove(file.Name()))
}

func scratchError(err error) error {
	if err == nil {
		return nil
	}
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return fmt.Errorf("scratch file in %s: %w; set TMPDIR to a folder with room for the data", os.TempDir(), err)
}

func (c *scratchCube) close() { _ = c.file.Close() }

func (c *scratchCube) offset(shot, receiver int) int64 {
	return 4 * int64(c.samples) * int64(shot*c.receivers+receiver)
}

func (c *scratchCube) write(values []float32, shot, receiver int) error {
	raw, _ := binary.Append(nil, binary.NativeEndian, values)
	_, err := c.file.WriteAt(raw, c.offset(shot, receiver))
	return scratchError(err)
}

func (c *scratchCube) read(values []float32, shot, receiver int) error {
	raw := make([]byte, 4*len(values))
	if _, err := c.file.ReadAt(raw, c.offset(shot, receiver)); err != nil {
		return scratchError(err)
	}
	_, err := binary.Decode(raw, binary.NativeEndian, values)
	return err
}

func (c *scratchCube) writeShot(shot int, g *gather.Gather) error { return c.write(g.Data, shot, 0) }

func (c *scratchCube) readShot(shot int) (*gather.Gather, error) {
	g := gather.New(c.samples, c.receivers)
	return g, c.read(g.Data, shot, 0)
}

func (c *scratchCube) writeReceiver(receiver int, g *gather.Gather) error {
	for shot := range g.Traces {
		if err := c.write(g.Trace(shot), shot, receiver); err != nil {
			return err
		}
	}
	return nil
}

func (c *scratchCube) readReceiver(receiver, shots int) (*gather.Gather, error) {
	g := gather.New(c.samples, shots)
	for shot := range shots {
		if err := c.read(g.Trace(shot), shot, receiver); err != nil {
			return nil, err
		}
	}
	return g, nil
}
