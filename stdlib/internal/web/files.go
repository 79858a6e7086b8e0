package web

import (
	"io/fs"
	"mime"
	"net/http"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/pvm/pvm/pstore"
	"syscall"
)

// serveFile answers with a regular file under a folder, or a folder's index.html. No link or
// ".." leads out of the folder, and nothing is listed.
func (s *Site) serveFile(w http.ResponseWriter, r *http.Request, folder, name string) {
	if name == "" || strings.HasSuffix(name, "/") {
		name += "index.html"
	}
	file, info, err := s.open(folder, name)
	if err != nil {
		Refusal(http.StatusNotFound).write(w)
		return
	}
	defer file.Close()
	if info.IsDir() {
		http.Redirect(w, r, "./"+Location(path.Base(r.URL.EscapedPath()))+"/", http.StatusMovedPermanently)
		return
	}
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if mime.TypeByExtension(path.Ext(name)) == "" {
		w.Header().Set("Content-Type", PlainText) // or ServeContent would guess from the contents
	}
	http.ServeContent(w, r, name, info.ModTime(), file)
}

func (s *Site) open(folder, name string) (*os.File, fs.FileInfo, error) {
	if slices.ContainsFunc(strings.Split(name, "/"), isHidden) {
		return nil, nil, fs.ErrNotExist
	}
	root, err := os.OpenRoot(folder)
	if err != nil {
		return nil, nil, err
	}
	defer root.Close()
	file, err := root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0) // a pipe would wait
	if err != nil {
		return nil, nil, err
	}
	info, err := file.Stat()
	if err != nil || !info.IsDir() && !info.Mode().IsRegular() || s.isPrivate(info) {
		file.Close()
		return nil, nil, fs.ErrNotExist
	}
	return file, info, nil
}

// isHidden keeps back such things as .git and .env, and a store that is being made.
func isHidden(name string) bool { return strings.HasPrefix(name, ".") && name != ".well-known" }

func (s *Site) isPrivate(info fs.FileInfo) bool {
	s.mu.Lock()
	private := s.private
	s.mu.Unlock()
	return slices.ContainsFunc(private, func(path string) bool { return pstore.IsCopy(path, info) })
}
