// Package pgtest starts throwaway PostgreSQL servers on loopback, for tests.
package pgtest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

// A Server is one PostgreSQL server. It trusts every role but Guarded, which
// needs a password.
type Server struct {
	Port          int
	programs, dir string
	owner         *syscall.Credential // nil unless this process is root's
	databases     atomic.Int64
}

// Guarded is the name of a role that a test may create with a password.
const Guarded = "guarded"

// ErrNotInstalled is the error if there is no initdb.
var ErrNotInstalled = errors.New("PostgreSQL's initdb is not installed")

// Servers starts servers that last as long as the test. They do not sync, which
// only a power cut could tell. Without PostgreSQL it skips the test, or fails it
// if PVM_REQUIRE_POSTGRES is set.
func Servers(t testing.TB, count int) (servers []*Server) {
	for range count {
		s, err := Start("fsync = off", "shared_buffers = 32MB")
		if errors.Is(err, ErrNotInstalled) && os.Getenv("PVM_REQUIRE_POSTGRES") == "" {
			t.Skip(err)
		} else if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(s.Remove)
		servers = append(servers, s)
	}
	return servers
}

// Start makes and starts a server, with lines added to its configuration.
func Start(settings ...string) (*Server, error) {
	initdb, err := exec.LookPath("initdb")
	if debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(debian) > 0 {
		initdb = debian[len(debian)-1]
	} else if err != nil {
		return nil, ErrNotInstalled
	}
	s := &Server{programs: filepath.Dir(initdb)}
	if s.dir, err = os.MkdirTemp("", "pvm-postgres"); err != nil {
		return nil, err
	}
	if err := s.initialise(settings); err != nil {
		s.Remove()
		return nil, err
	}
	return s, nil
}

func (s *Server) initialise(settings []string) (err error) {
	if os.Geteuid() == 0 { // as which PostgreSQL will not run
		nobody, err := user.Lookup("nobody")
		if err != nil {
			return err
		}
		uid, _ := strconv.Atoi(nobody.Uid)
		gid, _ := strconv.Atoi(nobody.Gid)
		s.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
		if err := os.Chown(s.dir, uid, gid); err != nil {
			return err
		}
	}
	if err := s.fill(); err != nil {
		return err
	}
	if s.Port, err = freePort(); err != nil {
		return err
	}
	settings = append(settings, fmt.Sprint("port = ", s.Port), "listen_addresses = '127.0.0.1'", "unix_socket_directories = ''", "max_prepared_transactions = 10", "")
	access := "host all " + Guarded + " 127.0.0.1/32 scram-sha-256\nhost all,replication all 127.0.0.1/32 trust\n"
	for name, text := range map[string]string{"postgresql.auto.conf": strings.Join(settings, "\n"), "pg_hba.conf": access} {
		if err := os.WriteFile(filepath.Join(s.dir, name), []byte(text), 0o600); err != nil {
			return err
		}
	}
	return s.Restart()
}

// freePort returns a port below those that the system gives to clients, one of
// which could otherwise take it while the server is down.
func freePort() (port int, err error) {
	for range 100 {
		var listener net.Listener
		port = 20000 + rand.IntN(10000)
		if listener, err = net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil {
			return port, listener.Close()
		}
	}
	return 0, err
}

func (s *Server) run(program string, args ...string) error {
	command := exec.Command(filepath.Join(s.programs, program), append(args, "-D", s.dir)...)
	command.Dir, command.SysProcAttr = s.dir, &syscall.SysProcAttr{Credential: s.owner}
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, output)
	}
	return nil
}

// Crash stops the server with no checkpoint, so that it must recover.
func (s *Server) Crash() error { return s.run("pg_ctl", "stop", "--mode=immediate") }

// Restart starts a server that is not running.
func (s *Server) Restart() error { return s.run("pg_ctl", "start", "--log=log") }

// Remove stops the server and deletes its files.
func (s *Server) Remove() {
	_ = s.Crash() // it may not be running
	os.RemoveAll(s.dir)
}

// URL returns the URL of a database.
func (s *Server) URL(database string) string {
	return fmt.Sprintf("postgres://pvm@127.0.0.1:%d/%s?sslmode=disable", s.Port, database)
}

// NewDatabases creates an empty database on each server, and returns their URLs.
func NewDatabases(t testing.TB, servers []*Server) (urls []string) {
	for _, s := range servers {
		name := fmt.Sprint("store", s.databases.Add(1))
		Query(t, s.URL("postgres"), "create database "+name)
		urls = append(urls, s.URL(name))
	}
	return urls
}

// Location returns what --store takes for the store on the servers with the URLs.
func Location(t testing.TB, urls []string) string {
	if len(urls) == 1 {
		return urls[0]
	}
	path := filepath.Join(t.TempDir(), "servers")
	if err := os.WriteFile(path, []byte(strings.Join(urls, "\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Query runs statements, and returns the first value that the last gives, if any.
func Query(t testing.TB, url, sql string) string {
	t.Helper()
	conn, err := pgconn.Connect(context.Background(), url)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(context.Background())
	results, err := conn.Exec(context.Background(), sql).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	if rows := results[len(results)-1].Rows; len(rows) > 0 {
		return string(rows[0][0])
	}
	return ""
}

// Dump returns the SQL that makes a database again, in a form that Query takes.
func (s *Server) Dump(t testing.TB, url string) (sql []byte) {
	dump, err := exec.Command(filepath.Join(s.programs, "pg_dump"), "--inserts", "--no-owner", url).Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(dump) {
		if line[0] != '\\' && !bytes.HasPrefix(line, []byte("--")) {
			sql = append(sql, line...)
		}
	}
	return sql
}
