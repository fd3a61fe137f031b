package osfile

import (
	"errors"
	"os"
	"strings"
	"unsafe"

	"golang.org/x/sys/windows"
)

// TempVariable is the environment variable that names the folder for scratch files.
const TempVariable = "TMP"

// Scratch returns an empty file that is freed when it is closed, however the process ends.
func Scratch() (*os.File, error) {
	// An open file cannot lose its name here, so the name is reserved first and then opened again.
	reserved, err := os.CreateTemp("", "tracefill-*")
	if err != nil {
		return nil, err
	}
	_ = reserved.Close()
	file, err := os.OpenFile(reserved.Name(), os.O_RDWR|windows.O_FILE_FLAG_DELETE_ON_CLOSE, 0)
	if err != nil {
		_ = os.Remove(reserved.Name())
	}
	return file, err
}

// Appends reports whether a write may go to the file's end whatever its position, as after >>.
func Appends(file *os.File) bool {
	const fileAccessInformation = 8
	var status windows.IO_STATUS_BLOCK
	var access uint32
	err := windows.NtQueryInformationFile(windows.Handle(file.Fd()), &status,
		(*byte)(unsafe.Pointer(&access)), uint32(unsafe.Sizeof(access)), fileAccessInformation)
	return err != nil || access&windows.FILE_WRITE_DATA == 0
}

// IsDiskFull reports whether a write failed for lack of room.
func IsDiskFull(err error) bool {
	return errors.Is(err, windows.ERROR_DISK_FULL) || errors.Is(err, windows.ERROR_HANDLE_DISK_FULL)
}

// IsClosedPipe reports whether a write failed because its reader has gone.
func IsClosedPipe(err error) bool {
	return errors.Is(err, windows.ERROR_BROKEN_PIPE) || errors.Is(err, windows.ERROR_NO_DATA)
}

func systemName(file *os.File) string {
	buffer := make([]uint16, windows.MAX_LONG_PATH)
	length, err := windows.GetFinalPathNameByHandle(windows.Handle(file.Fd()), &buffer[0], uint32(len(buffer)), 0)
	if err != nil || int(length) > len(buffer) {
		return ""
	}
	name := windows.UTF16ToString(buffer[:length])
	if share, remote := strings.CutPrefix(name, `\\?\UNC\`); remote {
		return `\\` + share
	}
	return strings.TrimPrefix(name, `\\?\`)
}
