// Package all registers every format that is read.
package all

import (
	// Each registers itself.
	_ "github.com/tracefill/tracefill/internal/format/matlab"
	_ "github.com/tracefill/tracefill/internal/format/numpy"
	_ "github.com/tracefill/tracefill/internal/format/radar"
	_ "github.com/tracefill/tracefill/internal/format/raw"
	_ "github.com/tracefill/tracefill/internal/format/seg2"
)
