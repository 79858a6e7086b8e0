// Package service tests tasks, servers and jobs, mostly through the pvm command. Every server
// that it starts or calls is on loopback.
package service

import (
	"context"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { clitest.Main(m) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeFile(t testing.TB, path, text string) string {
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// onEachStore runs a test with the location of a new store: in a file, and on PostgreSQL.
func onEachStore(t *testing.T, test func(t *testing.T, store string)) {
	t.Parallel()
	t.Run("file", func(t *testing.T) { test(t, clitest.NewStore(t)) })
	t.Run("postgres", func(t *testing.T) { test(t, pgtest.Location(t, pgtest.NewDatabases(t, pgtest.Servers(t, 1)))) })
}

// A transcript is output that a test can read while it is written.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (s *transcript) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(p)
}

func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

// await returns the first match of a pattern, once there is one.
func (s *transcript) await(t testing.TB, pattern string) (match string) {
	t.Helper()
	wanted := regexp.MustCompile(pattern)
	if !clitest.Eventually(func() bool { match = wanted.FindString(s.String()); return match != "" }) {
		t.Fatalf("nothing matches %s in:\n%s", pattern, s)
	}
	return match
}

const urlPattern = `https?://127\.0\.0\.1:\d+`

// A process is one of pvm, which is killed at the end of the test.
type process struct {
	*exec.Cmd
	output transcript // and its standard error
}

func start(t testing.TB, store string, args ...string) *process {
	p := &process{Cmd: exec.CommandContext(t.Context(), "pvm", args...)}
	p.Env, p.Dir, p.Stdout, p.Stderr = append(os.Environ(), "PVM_STORE="+store), t.TempDir(), &p.output, &p.output
	must(t, p.Start())
	t.Cleanup(p.kill)
	return p
}

func (p *process) kill() {
	p.Process.Kill()
	p.Wait()
}

// pvm runs a command that must succeed, and returns its output.
func pvm(t testing.TB, store string, args ...string) string {
	t.Helper()
	p := start(t, store, args...)
	defer time.AfterFunc(2*time.Minute, func() { p.Process.Kill() }).Stop()
	if err := p.Wait(); err != nil {
		t.Fatalf("pvm %q: %v\n%s", args, err, &p.output)
	}
	return p.output.String()
}

// A site is a server as its clients see it.
type site struct {
	t      testing.TB
	url    string
	client *http.Client
}

func siteAt(t testing.TB, url string) site {
	transport := &http.Transport{MaxIdleConnsPerHost: 100}
	t.Cleanup(transport.CloseIdleConnections)
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return site{t, url, &http.Client{Transport: transport, CheckRedirect: stay, Timeout: time.Minute}}
}

type server struct {
	*process
	site
}

func startServer(t testing.TB, store string, args ...string) server {
	t.Helper()
	p := start(t, store, args...)
	return server{p, siteAt(t, p.output.await(t, urlPattern))}
}

// serve serves the routes that a source declares.
func serve(t testing.TB, store, source string) server {
	t.Helper()
	return startServer(t, store, "-e", source+"\nserve( \"0\" )")
}

type answer struct {
	status int
	body   string
	header http.Header
}

// try makes a request such as "GET /". The headers are names and values by turns.
func (s site) try(request, body string, headers ...string) (answer, error) {
	method, path, _ := strings.Cut(request, " ")
	r, err := http.NewRequestWithContext(context.Background(), method, s.url+path, strings.NewReader(body))
	if err != nil {
		return answer{}, err
	}
	for i := 0; i < len(headers); i += 2 {
		r.Header.Add(headers[i], headers[i+1])
	}
	response, err := s.client.Do(r)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return answer{response.StatusCode, string(text), response.Header}, err
}

// expect is try for a request that must get a status and a body.
func (s site) expect(request, body string, status int, want string, headers ...string) answer {
	s.t.Helper()
	got, err := s.try(request, body, headers...)
	if err != nil || got.status != status || got.body != want {
		s.t.Errorf("%s gave %d %.300q, error: %v\nwant %d %.300q", request, got.status, got.body, err, status, want)
	}
	return got
}
