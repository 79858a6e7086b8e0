package pgtest

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// NewStandby starts a synchronous standby of the server, which lasts as long as the test.
func (s *Server) NewStandby(t testing.TB) *Server {
	standby := &Server{programs: s.programs, owner: s.owner}
	var err error
	standby.dir, err = os.MkdirTemp("", "pvm-standby")
	must(t, err)
	t.Cleanup(standby.Remove)
	if s.owner != nil {
		must(t, os.Chown(standby.dir, int(s.owner.Uid), int(s.owner.Gid)))
	}
	must(t, standby.run("pg_basebackup", "--dbname="+s.URL("postgres"), "--write-recovery-conf", "--no-sync", "--checkpoint=fast"))
	standby.Port, err = freePort()
	must(t, err)
	settings, err := os.OpenFile(filepath.Join(standby.dir, "postgresql.auto.conf"), os.O_APPEND|os.O_WRONLY, 0)
	must(t, err)
	fmt.Fprintln(settings, "port =", standby.Port)
	must(t, settings.Close())
	must(t, standby.Restart())
	Query(t, s.URL("postgres"), "alter system set synchronous_standby_names = '*'")
	Query(t, s.URL("postgres"), "select pg_reload_conf()")
	for Query(t, s.URL("postgres"), "select sync_state from pg_stat_replication") != "sync" {
		time.Sleep(10 * time.Millisecond)
	}
	return standby
}

// Promote makes a standby a primary.
func (s *Server) Promote() error { return s.run("pg_ctl", "promote") }
