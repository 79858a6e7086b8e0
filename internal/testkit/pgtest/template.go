package pgtest

import (
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

// template is what initdb has made. That is slow, so a process runs it once, and copies the result.
var template struct {
	sync.Mutex
	files []file // each folder before what is in it
}

type file struct {
	name     string
	isFolder bool
	contents []byte
}

// fill gives the server's empty folder the files of a new cluster.
func (s *Server) fill() error {
	template.Lock()
	defer template.Unlock()
	if template.files == nil {
		err := s.run("initdb", "--no-sync", "--username=pvm", "--auth=trust", "--no-locale", "--encoding=UTF8")
		if err == nil {
			template.files, err = readAll(os.DirFS(s.dir))
		}
		return err
	}
	for _, f := range template.files {
		if err := s.create(f); err != nil {
			return err
		}
	}
	return nil
}

func readAll(folder fs.FS) (files []file, err error) {
	err = fs.WalkDir(folder, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		f := file{name: name, isFolder: entry.IsDir()}
		if !f.isFolder {
			f.contents, err = fs.ReadFile(folder, name)
		}
		files = append(files, f)
		return err
	})
	if err != nil {
		return nil, err
	}
	return files, nil
}

func (s *Server) create(f file) (err error) {
	path := filepath.Join(s.dir, f.name)
	if f.isFolder {
		err = os.MkdirAll(path, 0o700)
	} else {
		err = os.WriteFile(path, f.contents, 0o600)
	}
	if err != nil || s.owner == nil {
		return err
	}
	return os.Chown(path, int(s.owner.Uid), int(s.owner.Gid))
}
