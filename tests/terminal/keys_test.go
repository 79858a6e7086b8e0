package terminal

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/pvm/pvm/internal/testkit/clitest"
)

// Each case types into an empty line, and the result is what bash makes of the same keys.
func TestTerminalKeys(t *testing.T) {
	term := startTerminal(t, clitest.In(t.TempDir(), "--no-store"))
	check := func(keys, want string) {
		t.Helper()
		term.enter(keys+"\x01\"<\x05>\"", fmt.Sprintf(`"<%s>" : string`, want))
	}
	for _, test := range []struct{ forms, want string }{
		{"\x01 \x1b[H \x1bOH \x1b[1~ \x1b[7~", "|ab cd.ef"},
		{"\x05 \x1b[F \x1bOF \x1b[4~ \x1b[8~", "ab cd.ef|"},
		{"\x02 \x1b[D \x1bOD", "ab |cd.ef"},
		{"\x06 \x1b[C \x1bOC", "ab cd|.ef"},
		{"\x1bb \x1bB \x1b[1;5D \x1b[1;3D \x1b\x1b[D", "ab |cd.ef"},
		{"\x1bf \x1b[1;5C \x1b[1;3C \x1b\x1b[C", "ab cd|.ef"},
		{"\x04 \x1b[3~", "ab c|.ef"},
		{"\x7f \b \x17 \x1b\x7f", "ab |d.ef"},
		{"\x1bd \x1b[3;5~", "ab c|.ef"},
		{"\x0b", "ab c|"},
		{"\x15", "|d.ef"},
		{"\x14", "ab dc|.ef"},
		{"\x1bt", "cd ab|.ef"},
		{"\x1bu \x1bc", "ab cD|.ef"},
		{"\x1b3\x7f", "a|d.ef"},
		{"\x0b\x1f\x05 \x0b\x19", "ab cd.ef|"},
		{"\x1bOP \x1b[[A \x1b[15~ \x1b[2~ \x1b[Z \x00 \x0c", "ab c|d.ef"},
	} {
		for key := range strings.SplitSeq(test.forms, " ") {
			check("ab cd.ef\x02\x02\x02\x02"+key+"|", test.want)
		}
	}
	check("x\x01\x1b[3~\x1b[3~\x1b[3~y", "y")
	check("a b.c\x17", "a ")
	check("a b c\x17\x17\x19\x19", "a b cb c")
	check("old\x15new\x15\x19\x1by\x19", "oldold")
	check("\x1b12-", "------------")
	check("日本e\u0301語\x02\x7f\x02|", "日|本語")
	term.leave()
}

func TestCompletionsWiderThanTheScreen(t *testing.T) {
	term := startTerminal(t, clitest.In(t.TempDir(), "--no-store"))
	long := strings.Repeat("w", 120)
	term.enter(fmt.Sprintf("let %sa = 11 ; let %[1]sb = 22", long), "22 : int")
	term.enter(long+"\t\t\x1b[B\x1b[A\x1b[B\r", "22 : int")
	term.enter(long+"\t\t\x01\x05a", "11 : int")
	term.leave()
}

func TestSignalRestoresTheTerminal(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGSEGV} {
		dir := t.TempDir()
		// The shell keeps the terminal open, and shows its modes afterwards.
		term := startTerminal(t, inShell(dir, `stty -g >before ; sh -c 'echo $$ >pid ; exec pvm' ; stty -g >after ; echo ended ; read line`))
		term.press(`close( create( "ran",420 ) )`, "420 ) )")
		var pid int
		fmt.Sscan(string(clitest.Read(t, dir+"/pid")), &pid)
		if pid <= 1 || syscall.Kill(pid, signal) != nil {
			t.Fatalf("cannot signal process %d", pid)
		}
		term.expect("\x1b[?2004l", "ended\r\n")
		if before, after := string(clitest.Read(t, dir+"/before")), string(clitest.Read(t, dir+"/after")); before != after {
			t.Errorf("%v changed the modes from %s to %s", signal, before, after)
		}
		if syscall.Access(dir+"/ran", 0) == nil {
			t.Errorf("%v ran a half-typed line", signal)
		}
	}
}

func TestPasswordPromptRestoresTheTerminal(t *testing.T) {
	dir := t.TempDir()
	pipeInto(t, clitest.In(dir, "-e", `s.enter( "hidden",create.database( "d","secret" ),int.box( 1 ) ) ; commit()`), "")
	for keys, want := range map[string]string{"wrong\x15secrex\x7ft\r": "hidden", "sec\x03": ""} {
		term := startTerminal(t, inShell(dir, `trap : INT ; echo ":help> " ; stty -g >before ; pvm store ls d ; stty -g >after ; echo ended`))
		term.expect("Password of d: ")
		term.press(keys, want, "ended")
		if string(clitest.Read(t, dir+"/before")) != string(clitest.Read(t, dir+"/after")) || strings.Contains(term.shown(), "sec") {
			t.Errorf("%q changed the modes, or was shown in %q", keys, term.shown())
		}
	}
}
