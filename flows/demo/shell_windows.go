package main

import (
	"os/exec"
	"syscall"
)

const programSuffix = ".exe"

// shellCommand passes the line on as it is, for cmd.exe does not read Go's escaped quotes.
func shellCommand(line string) *exec.Cmd {
	shell := exec.Command("cmd.exe")
	shell.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd.exe /d /s /c "` + line + `"`}
	return shell
}
