package repl

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const (
	maxHistory    = 1000     // entries
	maxRemembered = 16 << 10 // bytes of one entry
)

// A history is the entries typed lately. Its file has one on each line, quoted
// as in Go. Each is appended by one write, so REPLs can share the file.
type history struct {
	path     string // empty if there is no file
	entries  []string
	warnings io.Writer
}

// HistoryPath returns where the user's history is kept, or "" if the user has no
// home.
func HistoryPath() string {
	state := os.Getenv("XDG_STATE_HOME")
	if !filepath.IsAbs(state) {
		home, err := os.UserHomeDir()
		if err != nil {
			return ""
		}
		state = filepath.Join(home, ".local", "state")
	}
	return filepath.Join(state, "pvm", "history")
}

func loadHistory(path string, warnings io.Writer) *history {
	h := &history{path: path, warnings: warnings}
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return h
	}
	lines := slices.Collect(strings.Lines(string(text)))
	recent := lines[max(0, len(lines)-maxHistory):]
	for _, line := range recent {
		if entry, err := strconv.Unquote(strings.TrimSpace(line)); err == nil {
			h.entries = append(h.entries, entry)
		}
	}
	if len(lines) > 2*maxHistory {
		if err = os.WriteFile(path+".new", []byte(strings.Join(recent, "")), 0o600); err == nil {
			err = os.Rename(path+".new", path)
		}
	}
	h.check(err)
	return h
}

// add records an entry, and reports whether it was worth that.
func (h *history) add(entry string) bool {
	if n := len(h.entries); strings.TrimSpace(entry) == "" || len(entry) > maxRemembered || n > 0 && h.entries[n-1] == entry {
		return false
	}
	h.entries = append(h.entries, entry)
	if h.path != "" {
		h.check(h.save(entry))
	}
	return true
}

func (h *history) save(entry string) error {
	if err := os.MkdirAll(filepath.Dir(h.path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(h.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = file.WriteString(strconv.Quote(entry) + "\n")
	return errors.Join(err, file.Close())
}

// check gives up the file after an error, and says so.
func (h *history) check(err error) {
	if err != nil {
		fmt.Fprintln(h.warnings, "pvm: the history will not be kept:", err)
		h.path = ""
	}
}
