//go:build unix

package main

import "os/exec"

const programSuffix = ""

func shellCommand(line string) *exec.Cmd { return exec.Command("sh", "-c", line) }
