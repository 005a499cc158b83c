// Package tests loads the built plugin into other processes, by running the
// commands of the README and the docs. It needs `make test`'s build.
package tests

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

// patience only turns a hang into a failure. A first build of the bindings fits in it.
const patience = 10 * time.Minute

func TestMain(m *testing.M) {
	// This also fills the registry, which the tests would otherwise race to do.
	if _, err := kit.RunHost("hmpgtestsrc num-buffers=1 ! fakesink", 1); err != nil {
		fmt.Println("run these tests with make test:", err)
		os.Exit(1)
	}
	os.Exit(m.Run())
}

// bench is a place to run recipes: it gives them their own files and ports.
type bench struct {
	t      *testing.T
	folder string
	port   int
	dir    string
	env    []string
}

func newBench(t *testing.T, in []byte) *bench {
	goFlags, err := exec.Command("go", "env", "GOFLAGS").Output()
	require.NoError(t, err)
	b := &bench{t, t.TempDir(), kit.FreePort(t), kit.Root(), append(append(os.Environ(), kit.PluginEnv()...),
		"PATH="+kit.Built()+":"+os.Getenv("PATH"), "PYTHONDONTWRITEBYTECODE=1", "LC_ALL=C",
		"GOFLAGS=-buildmode=pie "+strings.TrimSpace(string(goFlags)))}
	b.write("in.hmpg", in)
	return b
}

func (b *bench) path(name string) string { return filepath.Join(b.folder, name) }

func (b *bench) write(name string, data []byte) {
	require.NoError(b.t, os.MkdirAll(filepath.Dir(b.path(name)), 0o755))
	require.NoError(b.t, os.WriteFile(b.path(name), data, 0o644))
}

func (b *bench) read(name string) []byte {
	data, err := os.ReadFile(b.path(name))
	require.NoError(b.t, err)
	return data
}

var (
	shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)\n```")
	localFile  = regexp.MustCompile(`(\./)?\b(in\.hmpg|out\.\w+|stream\.sdp|capture\.pcap|film\.(webm|ts)|builddir)\b|(\./)?(read_units|taps) `)
	script     = regexp.MustCompile(`examples/\w+\.py`)
	port       = regexp.MustCompile(`\b500[4-9]\b`)
)

// slow leaves a test out of a short run.
func slow(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
}

// recipe returns the commands under a heading.
func recipe(t *testing.T, page, heading string) (commands []string) {
	text, err := os.ReadFile(kit.Root(page))
	require.NoError(t, err)
	_, section, found := strings.Cut(string(text), "## "+heading+"\n")
	require.True(t, found, heading)
	section, _, _ = strings.Cut(section, "\n## ")
	for _, block := range shellBlock.FindAllStringSubmatch(section, -1) {
		commands = append(commands, block[1])
	}
	return commands
}

// edit changes a part of a command, which must be there.
func edit(t *testing.T, command, from, to string) string {
	require.Contains(t, command, from)
	return strings.ReplaceAll(command, from, to)
}

type process struct {
	t    *testing.T
	cmd  *exec.Cmd
	done chan struct{}
	err  error

	mutex  sync.Mutex
	output bytes.Buffer
}

func (p *process) Write(data []byte) (int, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.output.Write(data)
}

func (p *process) String() string {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.output.String()
}

func (b *bench) start(command string) *process {
	command = port.ReplaceAllStringFunc(command, func(p string) string { return fmt.Sprint(b.port + int(p[3]-'4')) })
	command = localFile.ReplaceAllStringFunc(command, func(name string) string { return b.folder + "/" + name })
	if python := os.Getenv("HMPG_PYTHON"); python != "" {
		command = script.ReplaceAllString(command, python+" $0")
	}
	p := &process{t: b.t, cmd: exec.Command("bash", "-ec", command), done: make(chan struct{})}
	p.cmd.Dir, p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = b.dir, b.env, p, p
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	require.NoError(b.t, p.cmd.Start())
	go func() {
		p.err = p.cmd.Wait()
		close(p.done)
	}()
	b.t.Cleanup(func() { p.signal(syscall.SIGKILL) })
	return p
}

func (p *process) signal(s syscall.Signal) {
	select {
	case <-p.done:
	default:
		_ = syscall.Kill(-p.cmd.Process.Pid, s) // it may have just ended
	}
}

// until waits while the process runs, for its output to satisfy ready.
func (p *process) until(ready func(output string) bool) *process {
	p.t.Helper()
	if !p.within(patience, ready) {
		p.t.Fatalf("%v hangs:\n%.2000v", p.cmd, p)
	}
	return p
}

// within is until with a limit, and reports whether that was kept.
func (p *process) within(limit time.Duration, ready func(output string) bool) bool {
	p.t.Helper()
	for deadline := time.After(limit); !ready(p.String()); {
		select {
		case <-p.done:
			require.True(p.t, ready(p.String()), "%v ended early:\n%v", p.cmd, p)
		case <-deadline:
			return false
		case <-time.After(20 * time.Millisecond):
		}
	}
	return true
}

func (p *process) says(text string) *process {
	p.t.Helper()
	return p.until(func(output string) bool { return strings.Contains(output, text) })
}

func (p *process) end() {
	p.t.Helper()
	select {
	case <-p.done:
	case <-time.After(patience):
		p.t.Fatalf("%v hangs:\n%v", p.cmd, p)
	}
}

// wait returns the output of a process that must succeed.
func (p *process) wait() string {
	p.t.Helper()
	p.end()
	require.NoError(p.t, p.err, "%v:\n%v", p.cmd, p)
	return p.String()
}

// interrupt presses Ctrl-C, once the last packets have had time to be read.
func (p *process) interrupt() *process {
	time.Sleep(time.Second)
	p.signal(syscall.SIGINT)
	return p
}

// finish is wait for a sender with rtpbin or rtspclientsink that has had time to send everything. In
// GStreamer 1.22 its RTCP branch sometimes misses the EOS.
func (p *process) finish(within time.Duration) string {
	p.t.Helper()
	select {
	case <-p.done:
	case <-time.After(within):
		p.interrupt()
	}
	return p.wait()
}

func (b *bench) run(command string) string {
	b.t.Helper()
	return b.start(command).wait()
}

// exchange runs a gst-launch-1.0 receiver and a sender, and returns out.hmpg.
func (b *bench) exchange(receiver, sender string) []byte {
	b.t.Helper()
	receiving := b.start(receiver).says("PLAYING")
	b.run(sender)
	receiving.interrupt().wait()
	return b.read("out.hmpg")
}

// behindJitterBuffer gives a receiver one, which keeps a busy machine from making a packet late.
func behindJitterBuffer(t *testing.T, receiver string) string {
	return edit(t, receiver, "! rtphmpgdepay", "caps=application/x-rtp,clock-rate=8000 ! rtpjitterbuffer latency=1000 ! rtphmpgdepay")
}

func mainJob(t *testing.T) (receiver, sender string) {
	commands := recipe(t, "README.md", "Send a file")
	return commands[4], edit(t, commands[2], "testdata/designs/knock.ahap ! hmpgimport", "in.hmpg ! hmpgparse")
}
