// Command gen writes the x86 assembly of package simd. Run it in that package's
// folder, with the families to write as arguments, or none for all.
//
// A family is one file here that calls register. Its function runs once for
// each vector width, and yields three files: NAME_gen_amd64.s, the declarations
// in NAME_gen_amd64.go, and placeholders in NAME_gen_other.go that let portable
// code name the kernels in a switch on the level.
package main

import (
	"bytes"
	"fmt"
	"go/format"
	"log"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

var families = map[string]func(*kit){}

// register adds a family of kernels. Call it from an init function.
func register(name string, emit func(*kit)) { families[name] = emit }

func main() {
	log.SetFlags(0)
	names := os.Args[1:]
	if len(names) == 0 {
		names = slices.Sorted(maps.Keys(families))
	}
	for _, name := range names {
		files, err := generate(name)
		if err != nil {
			log.Fatalf("%s: %v", name, err)
		}
		for path, text := range files {
			if err := os.WriteFile(path, text, 0o644); err != nil {
				log.Fatal(err)
			}
		}
	}
}

// generate returns a family's files by name.
func generate(name string) (map[string][]byte, error) {
	emit, ok := families[name]
	if !ok {
		return nil, fmt.Errorf("no such family among %v", slices.Sorted(maps.Keys(families)))
	}
	context, tables := build.NewContext(), map[string]operand.Mem{}
	emit(&kit{Context: context, tables: tables, suffix: "AVX2", lanes: 8, registers: 16})
	emit(&kit{Context: context, tables: tables, suffix: "AVX512", lanes: 16, registers: 32})
	file, err := context.Result()
	if err != nil {
		return nil, err
	}
	if err := pass.Compile.Execute(file); err != nil {
		return nil, err
	}
	if err := checkAVX2(file); err != nil {
		return nil, err
	}
	config := printer.Config{Name: "internal/gen", Pkg: "simd"}
	assembly, err := printer.NewGoAsm(config).Print(file)
	if err != nil {
		return nil, err
	}
	declarations, err := printer.NewStubs(config).Print(file)
	if err != nil {
		return nil, err
	}
	var other bytes.Buffer
	fmt.Fprintf(&other, "// %s\n\n//go:build !amd64\n\npackage simd\n\n", config.GeneratedWarning())
	for _, function := range file.Functions() {
		fmt.Fprintf(&other, "%s { panic(\"simd: x86 only\") }\n\n", function.Stub())
	}
	placeholders, err := format.Source(other.Bytes())
	return map[string][]byte{
		name + "_gen_amd64.s":  assembly,
		name + "_gen_amd64.go": declarations,
		name + "_gen_other.go": placeholders,
	}, err
}

// checkAVX2 refuses what would pass every test on an AVX-512 processor and
// crash on one without: its instructions, and vector registers 16 to 31.
func checkAVX2(file *ir.File) error {
	for _, function := range file.Functions() {
		if !strings.HasSuffix(function.Name, "AVX2") {
			continue
		}
		for _, instruction := range function.Instructions() {
			wide := slices.ContainsFunc(instruction.ISA, func(isa string) bool { return strings.HasPrefix(isa, "AVX512") })
			for _, register := range instruction.Registers() {
				wide = wide || register.Kind() == reg.KindVector && register.ID().Index() >= 16
			}
			if wide {
				return fmt.Errorf("%s: %s needs AVX-512, or more than 16 vectors are live", function.Name, instruction.Opcode)
			}
		}
	}
	return nil
}
