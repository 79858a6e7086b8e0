package pgtest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A Pool is a PgBouncer in front of a server.
type Pool struct{ port, serverPort int }

// NewPool starts one that lasts as long as the test. Without PgBouncer it does as Servers does without PostgreSQL.
func (s *Server) NewPool(t testing.TB, mode string) *Pool {
	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		program, err = exec.LookPath("/usr/sbin/pgbouncer")
	}
	if err != nil && os.Getenv("PVM_REQUIRE_POSTGRES") == "" {
		t.Skip("PgBouncer is not installed")
	}
	must(t, err)
	port, err := freePort()
	must(t, err)
	settings, users := filepath.Join(s.dir, fmt.Sprint("pool", port)), filepath.Join(s.dir, "pool-users")
	must(t, os.WriteFile(users, []byte(`"pvm" ""`+"\n"), 0o644))
	must(t, os.WriteFile(settings, fmt.Appendf(nil, "[databases]\n* = host=127.0.0.1 port=%d\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = %d\n"+
		"unix_socket_dir =\nauth_type = trust\nauth_file = %s\npool_mode = %s\n", s.Port, port, users, mode), 0o644))
	command := exec.Command(program, settings)
	command.Dir, command.SysProcAttr = s.dir, &syscall.SysProcAttr{Credential: s.owner}
	must(t, command.Start())
	t.Cleanup(func() {
		command.Process.Kill()
		command.Wait()
	})
	for start := time.Now(); ; time.Sleep(5 * time.Millisecond) {
		conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", port))
		if err == nil {
			conn.Close()
			return &Pool{port, s.Port}
		} else if time.Since(start) > time.Minute {
			t.Fatal(err)
		}
	}
}

// Reaching returns the URL of a database of the server, by way of the pool.
func (p *Pool) Reaching(url string) string {
	return strings.Replace(url, fmt.Sprint(":", p.serverPort), fmt.Sprint(":", p.port), 1)
}

// NewProxy is as for a Server.
func (p *Pool) NewProxy(t testing.TB, url string) *Proxy { return newProxy(t, p.port, url) }

func must(t testing.TB, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}
