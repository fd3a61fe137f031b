package cli

import "runtime/debug"

// version is set for a release: -ldflags "-X github.com/tracefill/tracefill/lib/cli.version=v1.2.3".
var version string

// Version returns the release, else the version of the module, else "devel".
func Version() string {
	if version != "" {
		return version
	}
	if build, ok := debug.ReadBuildInfo(); ok && build.Main.Version != "" && build.Main.Version != "(devel)" {
		return build.Main.Version
	}
	return "devel"
}
