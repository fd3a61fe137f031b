package cli

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Param is one key=value parameter. What its variable holds when it is declared
// is its default. The methods that refine it return it, to be chained.
type Param struct {
	name     string
	other    string // a second name
	kind     string
	help     string
	fallback string // the default, as the manual shows it
	limit    string // the range, as the manual shows it
	inRange  func(value float64) bool
	length   int // of a list; 0 for any
	parse    func(text string) error
	required bool
	common   bool
	grouped  bool   // it has a heading in the manual
	series   string // the last of the parameters that share its entry in the manual
	unlisted bool   // it shares an earlier one's entry
	output   *Output
	given    bool
	fromFile bool
}

func (c *Command) declare(name, kind, help, fallback string) *Param {
	if c.find(name) != nil {
		panic("the parameter " + name + " is declared twice")
	}
	p := &Param{name: name, kind: kind, help: help, fallback: fallback}
	c.params = append(c.params, p)
	return p
}

func (c *Command) find(name string) *Param {
	at := slices.IndexFunc(c.params, func(p *Param) bool { return p.name == name || p.other != "" && p.other == name })
	if at < 0 {
		return nil
	}
	return c.params[at]
}

// Given reports whether the user set the named parameter.
func (c *Command) Given(name string) bool {
	p := c.find(name)
	return p != nil && p.given
}

// Int declares a whole number.
func (c *Command) Int(to *int, name, help string) *Param {
	p := c.declare(name, "int", help, strconv.Itoa(*to))
	p.parse = func(text string) (err error) { *to, err = p.parseInt(text); return err }
	return p
}

// Float declares a finite number.
func (c *Command) Float(to *float64, name, help string) *Param {
	p := c.declare(name, "float", help, formatFloat(*to))
	p.parse = func(text string) (err error) { *to, err = p.parseFloat(text); return err }
	return p
}

// OptionalFloat declares a number that stays nil unless given, for a parameter
// whose zero is not its default.
func (c *Command) OptionalFloat(to **float64, name, help string) *Param {
	p := c.declare(name, "float", help, "")
	p.parse = func(text string) error {
		value, err := p.parseFloat(text)
		*to = &value
		return err
	}
	return p
}

// Bool declares a y or n.
func (c *Command) Bool(to *bool, name, help string) *Param {
	p := c.declare(name, "bool", help, map[bool]string{true: "y", false: "n"}[*to])
	p.parse = func(text string) error {
		switch strings.ToLower(text) {
		case "y", "yes", "true", "1":
			*to = true
		case "n", "no", "false", "0":
			*to = false
		default:
			return errors.New("use y or n")
		}
		return nil
	}
	return p
}

// Text declares a string.
func (c *Command) Text(to *string, name, help string) *Param {
	p := c.declare(name, "string", help, *to)
	p.parse = func(text string) error { *to = text; return nil }
	return p
}

// Choice declares one word from a list.
func Choice[Word ~string](c *Command, to *Word, name, help string, words ...Word) *Param {
	names := make([]string, len(words))
	for i, word := range words {
		names[i] = string(word)
	}
	p := c.declare(name, strings.Join(names, "|"), help, string(*to))
	p.parse = func(text string) error {
		at := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, text) })
		if at < 0 {
			return errors.New("use one of " + strings.Join(names, ", "))
		}
		*to = words[at]
		return nil
	}
	return p
}

// Preset declares preset=default|paper, and sets paper for the second.
func (c *Command) Preset(paper *bool) *Param {
	word := "default"
	p := Choice(c, &word, "preset", "paper gives the method as published; other parameters still override it", "default", "paper")
	choose := p.parse
	p.parse = func(text string) error {
		err := choose(text)
		*paper = word == "paper"
		return err
	}
	return p
}

// Ints declares a list of whole numbers, separated by commas.
func (c *Command) Ints(to *[]int, name, help string) *Param {
	return declareList(c, to, name, "ints", help, (*Param).parseInt)
}

// Floats declares a list of numbers, separated by commas.
func (c *Command) Floats(to *[]float64, name, help string) *Param {
	return declareList(c, to, name, "floats", help, (*Param).parseFloat)
}

// Texts declares a list of words, separated by commas.
func (c *Command) Texts(to *[]string, name, help string) *Param {
	return declareList(c, to, name, "strings", help, func(_ *Param, text string) (string, error) { return text, nil })
}

func declareList[T any](c *Command, to *[]T, name, kind, help string, parse func(*Param, string) (T, error)) *Param {
	p := c.declare(name, kind, help, strings.ReplaceAll(strings.Trim(fmt.Sprint(*to), "[]"), " ", ","))
	p.parse = func(text string) error {
		var list []T
		for item := range strings.SplitSeq(text, ",") {
			value, err := parse(p, strings.TrimSpace(item))
			if err != nil {
				return err
			}
			list = append(list, value)
		}
		if p.length > 0 && len(list) > p.length {
			return fmt.Errorf("give at most %d values", p.length)
		}
		for len(list) < p.length {
			list = append(list, list[len(list)-1])
		}
		*to = list
		return nil
	}
	return p
}

func (p *Param) parseInt(text string) (int, error) {
	value, err := strconv.Atoi(text)
	if err != nil {
		number, err := strconv.ParseFloat(text, 64) // 1e4 and 10.0 are whole too
		if err != nil || number != math.Trunc(number) || math.Abs(number) > 1<<53 {
			return 0, errors.New("give a whole number")
		}
		value = int(number)
	}
	return value, p.checkRange(float64(value))
}

func (p *Param) parseFloat(text string) (float64, error) {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, errors.New("give a finite number")
	}
	return value, p.checkRange(value)
}

func (p *Param) checkRange(value float64) error {
	if p.inRange != nil && !p.inRange(value) {
		return errors.New("it must be " + p.limit)
	}
	return nil
}

func formatFloat(value float64) string {
	if value == math.Trunc(value) && math.Abs(value) < 1e10 {
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	return strconv.FormatFloat(value, 'g', -1, 64)
}

// Auto says in the manual what happens when the parameter is not given, such as
// "from the data's band" or "3000".
func (p *Param) Auto(description string) *Param {
	p.fallback = description
	return p
}

// AtLeast refuses a number below low.
func (p *Param) AtLeast(low float64) *Param {
	p.limit, p.inRange = "at least "+formatFloat(low), func(v float64) bool { return v >= low }
	return p
}

// Above refuses a number that does not exceed low.
func (p *Param) Above(low float64) *Param {
	p.limit, p.inRange = "above "+formatFloat(low), func(v float64) bool { return v > low }
	return p
}

// Between refuses a number outside low to high, both included.
func (p *Param) Between(low, high float64) *Param {
	p.limit = "from " + formatFloat(low) + " to " + formatFloat(high)
	p.inRange = func(v float64) bool { return v >= low && v <= high }
	return p
}

// Length fixes a list's length; a shorter list repeats its last value.
func (p *Param) Length(n int) *Param {
	p.length = n
	return p
}

// Required refuses a run without the parameter.
func (p *Param) Required() *Param {
	p.required, p.fallback = true, "required"
	return p
}

func (p *Param) alias(name string) { p.other = name }

// Given reports whether the user set the parameter.
func (p *Param) Given() bool { return p.given }

// OnCommandLine reports whether the user set the parameter outside a par= file,
// whose keys may be meant for another program.
func (p *Param) OnCommandLine() bool { return p.given && !p.fromFile }
