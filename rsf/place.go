package rsf

import (
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tracefill/tracefill/internal/osfile"
)

// Packed is the Placement.Binary that puts the samples after the header.
const Packed = "stdout"

// Placement says where the samples of a header in a regular file go. The zero
// value follows Madagascar's rules.
type Placement struct {
	// Binary names the file for the samples, or is Packed. If empty, the name is
	// the datapath, the header's file name, and "@".
	Binary string
	// Datapath is a plain prefix. If empty, it comes from ./.datapath,
	// $DATAPATH or ~/.datapath, in that order, or is "./".
	Datapath string
	// Inputs are files that the output must not replace.
	Inputs []fs.FileInfo
	// Outputs are open, and the output must share no file with them.
	Outputs []*Writer
}

// binaryFor returns the name of the binary for a header at headerPath, or Packed.
func (p Placement) binaryFor(headerPath string) (string, error) {
	if p.Binary != "" {
		if !quotable(p.Binary) || p.Binary == "stdin" {
			return "", fmt.Errorf("a header cannot name the binary %q; choose another name", p.Binary)
		}
		if p.Binary != Packed && headerPath != "" && !sameFile(filepath.Dir(headerPath), ".") {
			// A relative name would be looked for beside the header first.
			if full, err := filepath.Abs(p.Binary); err == nil && quotable(full) {
				return full, nil
			}
		}
		return p.Binary, nil
	}
	if headerPath == "" {
		return Packed, nil
	}
	datapath := p.Datapath
	if datapath == "" {
		datapath = Datapath()
	}
	name := filepath.Base(headerPath)
	binary := datapath + name + "@"
	if folder, err := filepath.Abs(filepath.Dir(headerPath)); err == nil && !sameFile(folder, ".") {
		// Headers of one name in different folders must not share a binary.
		binary = fmt.Sprintf("%s%s.%08x@", datapath, name, crc32.ChecksumIEEE([]byte(folder)))
		if datapath == "./" {
			binary = filepath.Join(folder, name+"@")
		}
	}
	if !quotable(binary) {
		return Packed, nil
	}
	return binary, nil
}

// quotable reports whether a header can hold the path unchanged.
func quotable(path string) bool {
	return utf8.ValidString(path) && !strings.ContainsFunc(path, func(r rune) bool { return r == '"' || unicode.IsControl(r) })
}

// checkFree refuses a file that an input or another output has.
func (p Placement) checkFree(path string) error {
	isLinked := func(taken string) bool { return sameFile(taken, path) }
	for _, other := range p.Outputs {
		if slices.Contains(other.paths, resolved(path)) || isRegular(path) && slices.ContainsFunc(other.paths, isLinked) {
			return fmt.Errorf("%q is also where %s goes; choose another name", path, other.name)
		}
	}
	info, err := os.Stat(path)
	if err == nil && slices.ContainsFunc(p.Inputs, func(input fs.FileInfo) bool { return os.SameFile(input, info) }) {
		return fmt.Errorf("the output would overwrite %q, which holds an input; choose another name", path)
	}
	return nil
}

// Datapath returns the prefix for binaries that the user has set up, or "./".
func Datapath() string {
	if path := datapathIn(".datapath"); path != "" {
		return path
	}
	if path := os.Getenv("DATAPATH"); path != "" {
		return path
	}
	if home, err := os.UserHomeDir(); err == nil {
		if path := datapathIn(filepath.Join(home, ".datapath")); path != "" {
			return path
		}
	}
	return "./"
}

// datapathIn reads "datapath=DIR" and "HOST datapath=DIR" lines; this host's wins.
func datapathIn(file string) string {
	text, err := os.ReadFile(file)
	if err != nil {
		return ""
	}
	host, _ := os.Hostname()
	general := ""
	for line := range strings.Lines(decodeText(text)) {
		for _, pair := range ParsePairs([]byte(line)) {
			if pair.Key != "datapath" {
				continue
			}
			switch first := strings.Fields(line)[0]; {
			case first == host:
				return pair.Value
			case strings.HasPrefix(first, "datapath"):
				general = pair.Value
			}
		}
	}
	return general
}

func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

// descriptorPath returns the name of an open regular file, or "" if it has none
// that can be found. The shell opens standard input and output, so their names
// are not known otherwise.
func descriptorPath(file *os.File) string {
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return ""
	}
	if path := osfile.Name(file); path != "" {
		return path
	}
	entries, _ := os.ReadDir(".")
	for _, entry := range entries {
		if other, err := os.Lstat(entry.Name()); err == nil && os.SameFile(info, other) {
			return entry.Name()
		}
	}
	return ""
}
