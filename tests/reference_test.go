package tests

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the filter reference from the filters' own manuals")

const (
	referenceFolder = "../docs/filters"
	generatedMark   = "<!-- Generated from the filters' parameters: go test ./tests -run Reference -update -->\n"
)

// TestReference keeps docs/filters equal to what the filters say of themselves.
func TestReference(t *testing.T) {
	index := "# Filter reference\n\nEach page is also the filter's `--help`. [Conventions](../conventions.md) has the " +
		"parameters that every filter takes.\n\n| Filter | What it does |\n|---|---|\n"
	pages := map[string]string{}
	for _, name := range filterNames(t) {
		page, err := exec.Command(name, "--help=markdown").Output()
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		paragraphs := strings.Split(string(page), "\n\n")
		example := paragraphs[slices.Index(paragraphs, "## Example")+1]
		if paragraphs[0] != "# "+name || !strings.HasPrefix(example, "    ") || !strings.Contains(example, name) {
			t.Errorf("the manual of %s lacks its name, or an example that runs it", name)
		}
		pages[name+".md"] = string(page)
		index += fmt.Sprintf("| [`%s`](%s.md) | %s |\n", name, name, paragraphs[1])
	}
	pages["README.md"] = index

	if *update {
		if err := os.RemoveAll(referenceFolder); err != nil {
			t.Fatal(err)
		}
		if err := os.Mkdir(referenceFolder, 0o777); err != nil {
			t.Fatal(err)
		}
		for name, page := range pages {
			if err := os.WriteFile(filepath.Join(referenceFolder, name), []byte(generatedMark+page), 0o666); err != nil {
				t.Fatal(err)
			}
		}
	}
	for name, page := range pages {
		if stored, _ := os.ReadFile(filepath.Join(referenceFolder, name)); string(stored) != generatedMark+page {
			t.Errorf("docs/filters/%s is out of date; run go test ./tests -run Reference -update", name)
		}
	}
	if stored, _ := os.ReadDir(referenceFolder); len(stored) != len(pages) {
		t.Errorf("docs/filters has %d pages for %d filters and the index", len(stored), len(pages)-1)
	}
}
