package binning

import (
	"errors"
	"fmt"

	"github.com/tracefill/tracefill/internal/survey"
)

// GridOptions put traces into gathers, and on a regular grid within each.
type GridOptions struct {
	// Gather names the header keys that the traces of a gather share.
	Gather []string
	// Keys names the header keys that place a trace in its gather, on axis 2 and later ones.
	Keys []string
	// Axes fix axis 2 and the later ones. With one key, axis 3 is that of the gathers.
	Axes [survey.MaxKeys]AxisOptions
	// Relative measures the key from each gather's own first position.
	Relative bool
	// List keeps the traces as they are, and writes their positions in place of a grid.
	List bool
	// Layout arranges the traces as the survey's description says. Pairs lists them, with their sources and receivers.
	Layout, Pairs bool
	// Set chooses one of the survey's data sets, for those two.
	Set *int
	// Angle, in degrees anticlockwise, and Origin, on the map, fix the survey's frame.
	Angle  *float64
	Origin []float64
}

// AxisOptions fix an axis of a grid; what is absent comes from the data.
type AxisOptions struct {
	Origin *float64
	Step   float64
	Count  int
}

// Check refuses the options that would have no effect.
func (o GridOptions) Check() error {
	switch isGrid := o.Gather != nil || o.Keys != nil || o.Relative || o.List || o.Axes != [survey.MaxKeys]AxisOptions{}; {
	case o.Layout && (isGrid || o.Pairs):
		return errors.New("layout=y finds the gathers and their places itself; leave out gather=, key=, coord=, geometry= and the axes")
	case o.Pairs && isGrid:
		return errors.New("geometry= lists every trace with its source and receiver; leave out gather=, key=, coord= and the axes")
	case o.Set != nil && !o.Layout && !o.Pairs:
		return errors.New("set= chooses a data set for layout=y or geometry=; give one of them too")
	}
	for i, axis := range o.Axes {
		names := fmt.Sprintf("o%d=, d%[1]d= and n%[1]d=", i+2)
		switch {
		case axis == AxisOptions{}:
		case o.List:
			return fmt.Errorf("coord= leaves the traces off any grid; give %s to the filter that fills them", names)
		case i == 1 && len(o.Keys) < 2 && len(o.Gather) != 1:
			return fmt.Errorf("%s need exactly one key in gather=, or two in key=", names)
		case i == 0 && len(o.Keys) == 0:
			return fmt.Errorf("%s describe the grid of a header key; give key= too", names)
		case i > 1 && len(o.Keys) <= i:
			return fmt.Errorf("%s need %d keys in key=", names, i+1)
		}
	}
	switch {
	case len(o.Gather) > survey.MaxKeys || len(o.Keys) > survey.MaxKeys:
		return fmt.Errorf("gather= and key= take at most %d keys each", survey.MaxKeys)
	case o.List && len(o.Keys) == 0:
		return errors.New("coord= needs the header keys that give the positions; give key=, such as key=offset or key=mx,my,offx,offy")
	case o.Relative && (len(o.Keys) != 1 || o.List):
		return errors.New("relative= describes the grid of one header key; give key= too, and no coord=")
	case len(o.Keys) > 1 && len(o.Gather) > 0 && !o.List:
		return errors.New("a grid of several keys has no gathers; add the key of gather= to the end of key=")
	case (o.Angle != nil || o.Origin != nil) && len(o.Keys)+len(o.Gather) == 0 && !o.Pairs:
		return errors.New("rotate= and origin= describe the frame of a key; give key= too")
	case o.Origin != nil && len(o.Origin) != 2:
		return errors.New("origin= takes the map's x and y, as in origin=500000,6100000")
	}
	return nil
}

// NoTrace stands for a place on the grid that no trace took.
const NoTrace = survey.Gap

// The labels of axes that only count.
const TraceLabel, GatherLabel = "Trace", "Gather"
