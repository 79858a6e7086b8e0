package engine

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/paths"
	"github.com/pvm/pvm/internal/textfile"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres"
)

// A Location says where a store is. It is the path of its file, the URL of its
// PostgreSQL database, or the path of a text file that lists several such URLs.
type Location string

// String leaves out any password.
func (l Location) String() string {
	if l.isServer() || l.isGarbled() {
		return postgres.Name(string(l))
	}
	return string(l)
}

func (l Location) exists() bool {
	_, err := os.Lstat(string(l))
	return err == nil
}

// isServer is false of a file that is there, which an earlier release may have made under any name.
func (l Location) isServer() bool { return postgres.IsURL(string(l)) && !l.exists() }

// isGarbled reports whether it looks meant for a server's address, in a form that is not taken. A
// file of that name would be no use to the user, and might show a password.
func (l Location) isGarbled() bool {
	text := strings.ToLower(strings.TrimSpace(string(l)))
	first, _, _ := strings.Cut(text, "/")
	user, _, hasHost := strings.Cut(first, "@")
	has := func(part string) bool { return strings.Contains(text, part) }
	return (hasHost && strings.Contains(user, ":") || strings.HasPrefix(first, "postgres:") || strings.HasPrefix(first, "postgresql:") ||
		has("password=") || has("password =") || has("pwd=") || has("dbname=") || has(";database=")) && !l.exists()
}

// Absolute returns a location that does not depend on the working folder.
func (l Location) Absolute() (Location, error) {
	if _, isURL := l.scheme(); isURL || l == "" || l.isServer() || l.isGarbled() {
		return l, nil
	}
	path, err := paths.Absolute(string(l))
	return Location(path), err
}

func (l Location) scheme() (scheme string, isURL bool) {
	scheme, _, found := strings.Cut(string(l), "://")
	return scheme, found && !strings.Contains(scheme, "/")
}

// Open opens the store. Of the options, servers heed only Create, At and CacheSize.
func (l Location) Open(o pstore.Options) (storegc.Store, error) {
	return l.OpenFor(context.Background, o)
}

// OpenFor is Open for work whose context, as the function gives it, ends any wait for a server.
func (l Location) OpenFor(work func() context.Context, o pstore.Options) (storegc.Store, error) {
	urls, err := l.servers()
	switch {
	case err != nil:
		return nil, err
	case urls == nil:
		return opened(pstore.Open(string(l), o))
	case o.MaxSize != 0:
		return nil, l.RequireFile("--max-size")
	}
	return opened(postgres.Open(urls, postgres.Options{Create: o.Create, At: o.At, CacheSize: o.CacheSize, Context: work}))
}

// opened keeps a nil pointer from becoming an interface that is not nil.
func opened[S storegc.Store](store S, err error) (storegc.Store, error) {
	if err != nil {
		return nil, err
	}
	return store, nil
}

// Snapshots is what both kinds of store can do with named snapshots.
type Snapshots interface {
	Snapshots() ([]pstore.Snapshot, error)
	CreateSnapshot(name string) (pstore.Snapshot, error)
	Restore(name string) error
	DropSnapshot(name string) error
}

// OnServers reports whether the store is on PostgreSQL.
func (l Location) OnServers() bool {
	urls, _ := l.servers()
	return urls != nil
}

// RequireFile returns an error if the store is on servers, which lack the feature.
func (l Location) RequireFile(feature string) error {
	if !l.OnServers() {
		return nil
	}
	return fmt.Errorf("%s needs a store in a file, and %s is on PostgreSQL; pvm store copy makes such a file", feature, l)
}

// CreateCopy makes a new store here, a verified copy of another's snapshot.
func (l Location) CreateCopy(from pstore.Whole) error {
	urls, err := l.servers()
	switch {
	case err != nil:
		return err
	case urls == nil:
		return pstore.CreateCopy(string(l), from)
	}
	return postgres.CreateCopy(urls, from)
}

// servers returns the URLs of the store's servers, or nil if it is a file.
//
// A list has a URL on each line that is neither blank nor starts with #. Any file
// whose first such line is not a URL is left for pstore to open or refuse.
func (l Location) servers() (urls []string, err error) {
	if l.isServer() {
		return []string{string(l)}, nil
	}
	if scheme, isURL := l.scheme(); isURL {
		return nil, fmt.Errorf("a store cannot be at a %.20s:// URL; give a path, or a postgres:// URL", scheme)
	} else if l.isGarbled() {
		return nil, errors.New("the store's name looks like the address of a server, in a form that is not known; " +
			"write postgres://USER@HOST:PORT/DATABASE, or if you mean a file, choose another name")
	}
	text, whole := readList(string(l))
	for i, line := range strings.Split(text, "\n") {
		switch line = strings.TrimSpace(line); {
		case line == "" || line[0] == '#':
		case postgres.IsURL(line):
			urls = append(urls, line)
		case urls == nil:
			return nil, nil
		default:
			return nil, fmt.Errorf("%s:%d: a list of servers has a postgres:// URL on each line, and this is not one", l, i+1)
		}
	}
	if urls != nil && !whole {
		return nil, fmt.Errorf("%s: a list of servers takes at most 1 MiB", l)
	}
	return urls, nil
}

// readList returns the start of a file, if that is text.
func readList(path string) (text string, whole bool) {
	const sample, most = 64, 1 << 20
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return "", false
	}
	file, err := os.Open(path)
	if err != nil {
		return "", false
	}
	defer file.Close()
	// A store's root page has a run of zeros near its start, which no text has.
	start := make([]byte, sample)
	if n, err := file.ReadAt(start, 0); err != nil && !errors.Is(err, io.EOF) || bytes.Contains(start[:n], []byte{0, 0, 0}) {
		return "", false
	}
	data, _ := io.ReadAll(io.LimitReader(textfile.NewReader(file), most))
	return string(data), len(data) < most
}
