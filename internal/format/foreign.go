package format

import (
	"bytes"
	"regexp"
	"slices"
)

// strength says how seldom a signature occurs by chance, and so what it overrules.
type strength int

const (
	weak  strength = iota // only the finding that the input is nothing known
	short                 // also a complaint about damaged SEG-Y
	long                  // also a size that happens to fit SU, which has no other sign
)

// foreign lists what is not read, with a way to convert it.
var foreign = []struct {
	matches  func(start []byte) bool
	strength strength
	advice   string
}{
	{has(0, "MATLAB 7.3 MAT-file"), long, "a MATLAB 7.3 file, which is HDF5 and not read; in MATLAB, load it and save it again with -v7"},
	{isHDF5, long, "HDF5, which is not read; save the dataset as .npy, in Python with numpy.save('out.npy', h5py.File('in.h5')['NAME'][...])"},
	{has(0, "TDSm"), long, "TDMS, which is not read; read its channels with Python's npTDMS, and write them with numpy.save"},
	{has(0, "VBS\x00", "VCS\x00"), long, "ZGY, which is not read; export it as SEG-Y from Petrel, or read it with Python's OpenZGY and write it with numpy.save"},
	{isMiniSEED, long, "miniSEED, which is not read; cut it into traces with Python's ObsPy, and write them as SEG-Y or with numpy.save"},
	{has(0, "000001V "), long, "a SEED volume, which is not read; cut it into traces with Python's ObsPy, and write them as SEG-Y or with numpy.save"},
	{has(0, "\x1f\x8b"), short, "compressed with gzip; pipe it through gunzip"},
	{has(0, "BZh"), short, "compressed with bzip2; pipe it through bunzip2"},
	{has(0, "\xfd7zXZ\x00"), long, "compressed with xz; pipe it through unxz"},
	{has(0, "\x28\xb5\x2f\xfd"), long, "compressed with zstd; pipe it through unzstd"},
	{has(257, "ustar"), long, "a tar archive; pipe one file from it with tar -xO"},
	{has(0, "version https://git-lfs"), long, "a Git LFS pointer; fetch the file with git lfs pull"},
	{has(0, "# Created by Octave"), long, "in Octave's text format, which is not read; save it again with -v7"},
	{isSEGD, short, "SEG-D, which is not read; convert it to SU with Seismic Unix's segdread, or to SEG-Y with the recorder's software"},
	{isRSF, weak, "RSF already; give it straight to the next filter"},
}

func nameForeign(in *Input, least strength) (advice string) {
	for _, kind := range foreign {
		if kind.strength >= least && kind.matches(in.Start) {
			return kind.advice
		}
	}
	return ""
}

func has(offset int, signatures ...string) func([]byte) bool {
	return func(start []byte) bool {
		return slices.ContainsFunc(signatures, func(s string) bool { return bytes.HasPrefix(start[min(offset, len(start)):], []byte(s)) })
	}
}

// isHDF5 allows for a user's block before the signature.
func isHDF5(start []byte) bool {
	return slices.ContainsFunc([]int{0, 512, 1024, 2048}, func(offset int) bool { return has(offset, "\x89HDF\r\n\x1a\n")(start) })
}

var (
	// A record of version 2 starts with a sequence number and a quality code, and one of version 3 with "MS".
	isMiniSEED = regexp.MustCompile(`^([0-9 \x00]{5}[0-9][DRQM][ \x00]|MS\x03)`).Match
	// A storage unit label: a sequence number, "SD", the revision, and the structure.
	segdLabel = regexp.MustCompile(`^[0-9 ]{4}SD\d\.\d(RECORD|FIXREC)`)
	rsfLength = regexp.MustCompile(`(^|\s)n1=`)
)

// isSEGD knows a label, or a general header: in packed decimal, bytes 3-4 are the format
// code, 11 the year, and 14-16 the time of day.
func isSEGD(start []byte) bool {
	const generalHeaderBytes = 32
	if len(start) < generalHeaderBytes {
		return false
	}
	isDecimal := func(b, most byte) bool { return b&0xf <= 9 && b <= most }
	known := slices.Contains([]byte{0x15, 0x22, 0x24, 0x36, 0x38, 0x42, 0x44, 0x48, 0x58, 0x80}, start[3]) && slices.Contains([]byte{0x00, 0x80, 0x90}, start[2])
	const scanInterval = 22
	return segdLabel.Match(start) || known && start[scanInterval] != 0 &&
		isDecimal(start[10], 0x99) && isDecimal(start[13], 0x24) && isDecimal(start[14], 0x59) && isDecimal(start[15], 0x60)
}

func isRSF(start []byte) bool {
	text, _, _ := bytes.Cut(start, []byte("\f\f\x04"))
	return rsfLength.Match(text)
}
