package nn

import (
	"fmt"
	"math"
	"strconv"
)

// Model is a trained network as it is stored.
type Model struct {
	Kind    string            // the method that can run it
	Keys    map[string]string // its architecture and provenance; names are lower case
	Weights *Weights
}

// Set records a key.
func (m *Model) Set(key, value string) {
	if m.Keys == nil {
		m.Keys = map[string]string{}
	}
	m.Keys[key] = value
}

// SetInt records a whole number.
func (m *Model) SetInt(key string, value int) { m.Set(key, strconv.Itoa(value)) }

// SetFloat records a number without loss.
func (m *Model) SetFloat(key string, value float64) {
	m.Set(key, strconv.FormatFloat(value, 'g', -1, 64))
}

// Int returns a key that must be a whole number from low to high. The limits
// keep a damaged header from asking for any amount of memory.
func (m *Model) Int(key string, low, high int) (int, error) {
	value, err := strconv.Atoi(m.Keys[key])
	if err != nil || value < low || value > high {
		return 0, fmt.Errorf("the model has %s=%q, not a whole number from %d to %d; train it again", key, m.Keys[key], low, high)
	}
	return value, nil
}

// Float returns a key that must be a finite number.
func (m *Model) Float(key string) (float64, error) {
	value, err := strconv.ParseFloat(m.Keys[key], 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, fmt.Errorf("the model has %s=%q, not a number; train it again", key, m.Keys[key])
	}
	return value, nil
}

// SetBool records a flag as y or n.
func (m *Model) SetBool(key string, value bool) {
	m.Set(key, map[bool]string{true: "y", false: "n"}[value])
}

// Bool returns a key that must be y or n.
func (m *Model) Bool(key string) (bool, error) {
	if value := m.Keys[key]; value != "y" && value != "n" {
		return false, fmt.Errorf("the model has %s=%q, not y or n; train it again", key, value)
	}
	return m.Keys[key] == "y", nil
}
