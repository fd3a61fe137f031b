//go:build !unix

package peak

import "os"

func Bytes(*os.ProcessState) int64 { return 0 }

func ForgetOwn() {}
