// Package checkpoint keeps the state of a network that trains on one tile, so that
// a killed run resumes to the same result.
//
// A folder has a file for each training, named by a digest of its data and settings.
// Tiles, gathers and shards can therefore share a folder, and none resumes from
// another's state.
package checkpoint

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/memo"
	"github.com/tracefill/tracefill/lib/nn"
)

const kind = "checkpoint"

// ErrIncomplete is what a file that lacks part of a state gives.
var ErrIncomplete = errors.New("it is incomplete")

// saving keeps equal gathers, which have one file, from writing it at once.
var saving sync.Mutex

// Memory returns the bytes that saving or resuming takes, given those of the weights.
// A state holds them and Adam's two moments, and is read in one piece before it is cut up.
func Memory(folder string, weights float64) float64 {
	if folder == "" {
		return 0
	}
	return 2 * 3 * weights
}

// File is one training's. A nil File holds nothing and saves nothing.
type File struct {
	path  string
	saved time.Time
}

// Open returns the file of the training with these arrays and settings, which hold
// no pointers. It makes the folder, and returns nil if that has no name.
func Open(folder string, arrays []*gather.Gather, settings ...any) (*File, error) {
	if folder == "" {
		return nil, nil
	}
	path, err := memo.Path(folder, memo.Digest(arrays, settings...))
	if err != nil {
		return nil, err
	}
	return &File{path, time.Now()}, nil
}

// Resume calls restore with the saved state, if there is one.
func (f *File) Resume(restore func(state *nn.Model) error) error {
	if f == nil {
		return nil
	}
	if _, err := os.Stat(f.path); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	state, err := nn.LoadModel(f.path, kind)
	if err == nil {
		err = restore(state)
	}
	if err != nil {
		return fmt.Errorf("cannot resume from %s, so remove it: %w", f.path, err)
	}
	return nil
}

// Due reports whether to save when done of the steps are over: after the first,
// which finds a folder that cannot be written, after each quarter, and every minute.
func (f *File) Due(done, steps int) bool {
	const parts = 4
	return f != nil && (done == 1 || parts*done/steps > parts*(done-1)/steps || time.Since(f.saved) > time.Minute)
}

// Save replaces the state by the one that store fills in, once that is whole.
func (f *File) Save(store func(state *nn.Model)) error {
	if f == nil {
		return nil
	}
	state := &nn.Model{Kind: kind, Weights: nn.NewWeights(0)}
	store(state)
	saving.Lock()
	defer saving.Unlock()
	if err := state.Save(f.path); errors.Is(err, nn.ErrDiverged) {
		return err
	} else if err != nil {
		return fmt.Errorf("cannot save the checkpoint: %w", err)
	}
	f.saved = time.Now()
	return nil
}

// Put stores a gather in a state.
func Put(state *nn.Model, name string, g *gather.Gather) {
	state.Weights.Put(name, nn.Shape{g.Traces, g.Samples}, g.Data)
}

// Get returns the gather that Put stored, or nil.
func Get(state *nn.Model, name string) *gather.Gather {
	array := state.Weights.Get(name)
	if array == nil || len(array.Shape) != 2 {
		return nil
	}
	return &gather.Gather{Samples: array.Shape[1], Traces: array.Shape[0], Data: array.Data}
}

// PutWeights stores a network's weights in a state.
func PutWeights(state *nn.Model, weights *nn.Weights) {
	for _, weight := range weights.All() {
		state.Weights.Put(weight.Name, weight.Shape, weight.Data)
	}
}

// GetWeights undoes PutWeights.
func GetWeights(state *nn.Model, weights *nn.Weights) error {
	for _, weight := range weights.All() {
		stored := state.Weights.Get(weight.Name)
		if stored == nil || len(stored.Data) != len(weight.Data) {
			return ErrIncomplete
		}
		copy(weight.Data, stored.Data)
	}
	return nil
}
