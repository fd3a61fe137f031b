package osfile

import (
	"os"
	"path/filepath"
	"testing"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestScratchLeavesNothing(t *testing.T) {
	folder := t.TempDir()
	t.Setenv(TempVariable, folder)
	file := must(Scratch())
	must(file.WriteString("samples"))
	got := make([]byte, 4)
	must(file.ReadAt(got, 3))
	if err := file.Close(); err != nil || string(got) != "ples" || filepath.Dir(file.Name()) != folder {
		t.Errorf("read %q from %s (%v)", got, file.Name(), err)
	}
	if left := must(os.ReadDir(folder)); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}

func TestNameAndAppends(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a gather.rsf")
	for flag, appends := range map[int]bool{os.O_TRUNC: false, os.O_APPEND: true} {
		file := must(os.OpenFile(path, os.O_WRONLY|os.O_CREATE|flag, 0o666))
		if Appends(file) != appends || filepath.Base(Name(file)) != "a gather.rsf" {
			t.Errorf("with flag %#x: appends is %v, and the name %q", flag, Appends(file), Name(file))
		}
		_ = file.Close()
	}
}

func TestClosedPipe(t *testing.T) {
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = writer.Close() }()
	_ = reader.Close()
	if _, err := writer.WriteString("x"); !IsClosedPipe(err) || IsDiskFull(err) || Name(writer) != "" {
		t.Errorf("the write ended with %v, and the pipe is named %q", err, Name(writer))
	}
}
