package tests

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const installing = "docs/install.md"

const importer = `package main

import (
	"fmt"

	"github.com/go-gst/go-gst/gst"
	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
	"github.com/gst-haptics/gst-hmpg/register"
)

func main() {
	gst.Init(nil)
	fmt.Println(register.All(nil), gst.Find("rtphmpgpay") != nil, mihs.Silent, payload.DefaultClockRate, fmtp.Main)
}
`

// The steps share one clone, because each new folder compiles the plugin again.
func TestInstallingFromAClone(t *testing.T) {
	slow(t)
	b := newBench(t, sample(t)).withoutPlugin()
	origin, clone := b.path("origin"), b.path("gst-hmpg")
	// From the working tree, so that this also tests changes that are not committed.
	b.run("git init -q " + origin + " && git --git-dir=" + origin + "/.git --work-tree=. add -A && git -C " + origin +
		" -c user.name=test -c user.email=test@example.invalid commit -qm test && git clone -q file://" + origin + " " + clone)
	goEnv := b.run(`for name in GOCACHE GOMODCACHE GOPATH GOENV; do echo "$name=$(go env $name)"; done`)
	b.dir, b.env = clone, append(append(b.env, strings.Split(strings.TrimSpace(goEnv), "\n")...), "HOME="+b.path("home"), "MAKEFLAGS=")
	receiver, sender := mainJob(t)
	files := func(folder string) []string {
		return strings.Fields(b.run("find " + folder + " -type f -printf '%f\n' | sort"))
	}
	all := []string{"gamepad.hjif", "hmpg", "hmpg-web", "hmpg.1", "hmpg.bash", "hmpg.lua", "libgsthmpg.so", "libgsthmpgtypefind.so", "rumble.hjif", "seat.hjif", "vest.hjif"}
	pluginDir := strings.TrimSpace(b.run("pkg-config --variable=pluginsdir gstreamer-1.0"))

	b.run(recipe(t, installing, "For one user")[0])
	require.Equal(t, sample(t), b.exchange(receiver, sender))
	require.Contains(t, b.run("gst-inspect-1.0 hmpg"), b.path("data"))
	b.run("make uninstall-user")
	require.Empty(t, files(b.path("data")+" "+b.path("home/.local")))

	staged := " DESTDIR=" + b.path("stage")
	b.run(edit(t, recipe(t, installing, "For the system")[0], "sudo ", "") + staged)
	require.FileExists(t, filepath.Join(b.path("stage"), pluginDir, "libgsthmpg.so"))
	require.Equal(t, all, files(b.path("stage")))
	b.run("make install PREFIX=/opt/x" + staged)
	require.FileExists(t, b.path("stage/opt/x/lib/gstreamer-1.0/libgsthmpg.so"))
	b.run("make uninstall" + staged + " && make uninstall PREFIX=/opt/x" + staged)
	require.Empty(t, files(b.path("stage")))

	b.run("export" + staged + " PORT=5004; " + recipe(t, installing, "With Meson")[0])
	require.Equal(t, all, files(b.path("stage")))

	// Unpacked, not installed: a test must not change the system.
	b.run(edit(t, recipe(t, installing, "As a Debian package")[0], "sudo apt-get install", "apt-get install --simulate"))
	b.run("dpkg-deb -x build/*.deb " + b.path("root"))
	packaged := b.withoutPlugin()
	packaged.env = append(packaged.env, "GST_PLUGIN_SYSTEM_PATH="+pluginDir+":"+filepath.Join(b.path("root"), pluginDir))
	require.Equal(t, sample(t), packaged.exchange(receiver, sender))

	b.write("app/main.go", []byte(importer))
	b.dir = b.path("app")
	b.run("go mod init app && " + recipe(t, embedding, "The Go packages")[0])
	require.Equal(t, "<nil> true silent 8000 main\n", b.run("go run ."))
}

func TestSetupWaitsForAptsLock(t *testing.T) {
	t.Parallel()
	b := newBench(t, nil)
	// Each verb finds the lock taken once, and pkg-config fails until install has run.
	b.write("bin/apt-get", []byte(`#!/bin/sh
		cd "${0%/*}"; [ -e $1.tried ] && exec touch $1.done
		touch $1.tried; echo "E: Could not get lock /$1. It is held by process 7" >&2; exit 100`))
	b.write("bin/pkg-config", []byte("#!/bin/sh\ntest -e ${0%/*}/update.done -a -e ${0%/*}/install.done"))
	b.write("bin/sudo", []byte("#!/bin/sh\nexec \"$@\""))
	require.Regexp(t, `(?s)Waiting .*lock /update.*Waiting .*lock /install`,
		b.run("chmod +x "+b.path("bin/*")+"; PATH="+b.path("bin")+":$PATH scripts/setup build"))
}
