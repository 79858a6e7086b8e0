package terminal

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"unicode/utf8"

	"github.com/pvm/pvm/cmd/internal/signals"
)

// ReadPassword writes a prompt, and reads a line without showing it. The keys that
// edit a line, or that send a signal, do so as usual.
func ReadPassword(keyboard *os.File, screen io.Writer, prompt string) (string, error) {
	ask := func() { fmt.Fprint(screen, prompt) }
	t := Open(context.Background(), Config{Keyboard: keyboard, Screen: screen, Leave: "\n", Resumed: ask, Fatal: signals.Ending})
	defer t.Close()
	if err := t.Hold(); err != nil {
		return "", err
	}
	ask()
	var line []byte
	for key := []byte{0}; ; {
		if _, err := io.ReadFull(keyboard, key); err != nil {
			return "", err
		}
		switch key[0] {
		case '\r', '\n':
			return string(line), nil
		case 'D' & 0x1f:
			if len(line) == 0 {
				return "", io.EOF
			}
		case 'H' & 0x1f, 0x7f:
			_, size := utf8.DecodeLastRune(line)
			line = line[:len(line)-size]
		case 'W' & 0x1f:
			line = line[:bytes.LastIndexByte(bytes.TrimRight(line, " "), ' ')+1]
		case 'U' & 0x1f:
			line = nil
		case 'C' & 0x1f:
			t.signalJob(syscall.SIGINT)
		case '\\' & 0x1f:
			t.signalJob(syscall.SIGQUIT)
		case 'Z' & 0x1f:
			line = nil
			t.Suspend()
		default:
			line = append(line, key[0])
		}
	}
}

// signalJob sends a signal as the terminal would: to the whole job, such as a script that
// runs this command. The terminal is restored first, since the shell may take it at once.
func (t *Terminal) signalJob(s syscall.Signal) {
	if signal.Ignored(s) {
		return
	}
	t.Release()
	_ = syscall.Kill(0, s)
	signals.Die(s)
}
