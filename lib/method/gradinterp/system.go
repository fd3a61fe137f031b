package gradinterp

import (
	"errors"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/simd"
)

// axis is the prior along receivers or sources.
type axis struct {
	basis
	recorded []int         // the positions that hold any recorded trace
	measured complexMatrix // the basis at the recorded positions, order after order
	complete complexMatrix // the basis everywhere
}

func newAxis(n int, recorded []int, orders int, corner float64) axis {
	b, everywhere := newBasis(n, corner), make([]int, n)
	for i := range everywhere {
		everywhere[i] = i
	}
	return axis{b, recorded, b.at(recorded, orders), b.at(everywhere, 1)}
}

// system is the least-squares problem, apart from its length in time.
type system struct {
	channels           []Channel
	factors            []float64 // bring each channel to derivatives per trace, of data whose mean square is one
	traces             []trace
	receivers, sources axis
	whitening          simd.Matrix // channels by channels
}

// trace is a recorded trace, by its place among an axis's recorded positions.
type trace struct{ receiver, shot int }

func newSystem(shape Shape, channels []Channel, masks []*gather.Mask, spacing Spacing) (*system, error) {
	s := &system{channels: channels}
	live, shots := map[int]bool{}, []int(nil)
	for shot, mask := range masks {
		for _, receiver := range mask.RecordedTraces() {
			if mask.Whole(receiver) {
				live[receiver] = true
				shots = append(shots, shot)
			}
		}
	}
	if len(shots) < 2 {
		return nil, gather.ErrTooFewTraces
	}
	receivers, shots := slices.Sorted(maps.Keys(live)), slices.Compact(shots)

	energies, highest := map[Order]float64{}, Order{}
	for i, shot := range shots {
		for j, receiver := range receivers {
			if !masks[shot].Whole(receiver) {
				continue
			}
			s.traces = append(s.traces, trace{j, i})
			for _, channel := range channels {
				energies[channel.Order] += gather.Energy(channel.Shots[shot].Trace(receiver)) * math.Pow(channel.Order.perTrace(spacing), 2)
			}
		}
	}
	unit := math.Sqrt(energies[Order{}]/float64(len(s.traces)*shape.Samples)) + math.SmallestNonzeroFloat32
	for _, channel := range channels {
		if energy := energies[channel.Order]; energy-energy != 0 {
			return nil, errors.New("a recorded trace of the data or of a derivative is not finite; mask it")
		}
		s.factors = append(s.factors, channel.Order.perTrace(spacing)/unit)
		highest = Order{max(highest.Receiver, channel.Order.Receiver), max(highest.Source, channel.Order.Source)}
	}
	s.receivers = newAxis(shape.Receivers, receivers, highest.Receiver+1,
		corner(energies, Order{Receiver: 1}, Order{Receiver: 2}, float64(len(s.traces))/float64(len(shots)*shape.Receivers)))
	s.sources = newAxis(shape.Shots, shots, highest.Source+1,
		corner(energies, Order{Source: 1}, Order{Source: 2}, float64(len(shots))/float64(shape.Shots)))
	return s, s.whiten()
}

// whiten finds the mix of the channels at one trace that the prior expects to
// be uncorrelated and of unit variance.
func (s *system) whiten() error {
	covariance := mat.NewSymDense(len(s.channels), nil)
	for i, a := range s.channels {
		for j, b := range s.channels {
			covariance.SetSym(i, j, s.receivers.covariance(a.Order.Receiver, b.Order.Receiver, 0)*s.sources.covariance(a.Order.Source, b.Order.Source, 0))
		}
	}
	var cholesky mat.Cholesky
	var lower mat.TriDense
	var inverse mat.Dense
	if !cholesky.Factorize(covariance) {
		return errors.New("the derivatives are not independent of each other; give fewer")
	}
	cholesky.LTo(&lower)
	if err := inverse.Inverse(&lower); err != nil {
		return err
	}
	s.whitening = narrow(&inverse)
	return nil
}

// operator returns W R D B for spectra of that many frequencies.
func (s *system) operator(bins int) linop.Operator {
	receivers, sources, size := s.receivers.measured, s.sources.measured, 2*bins
	rows, columns, slab := sources.real.Rows, receivers.real.Rows, receivers.real.Cols*size
	spare, half := make([]float32, sources.real.Cols*slab), make([]float32, rows*slab)
	all, picked := make([]float32, rows*columns*size), make([]float32, len(s.channels)*len(s.traces)*size)
	eachTrace := func(work func(inAll, inPicked []float32)) {
		for c, channel := range s.channels {
			for i, at := range s.traces {
				row := channel.Order.Source*len(s.sources.recorded) + at.shot
				column := channel.Order.Receiver*len(s.receivers.recorded) + at.receiver
				work(all[(row*columns+column)*size:][:size], picked[(c*len(s.traces)+i)*size:][:size])
			}
		}
	}
	return linop.New(len(picked), len(spare), func(data, coefficients []float32) {
		copy(spare, coefficients)
		sources.along(half, spare, slab, bins)
		receivers.along(all, half, size, bins)
		eachTrace(func(inAll, inPicked []float32) { copy(inPicked, inAll) })
		multiply(simd.MatMul, data, s.whitening, picked, len(s.traces)*size)
	}, func(coefficients, data []float32) {
		multiply(simd.MatMul, picked, s.whitening.T(), data, len(s.traces)*size)
		clear(all)
		eachTrace(func(inAll, inPicked []float32) { copy(inAll, inPicked) })
		receivers.adjoint().along(half, all, size, bins)
		sources.adjoint().along(coefficients, half, slab, bins)
	})
}
