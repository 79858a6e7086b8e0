package cli

import (
	"fmt"
	"text/tabwriter"

	"github.com/dustin/go-humanize"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/pstore"
)

func (f *storeFlags) stats([]string) error {
	return f.withStore(func(store storegc.Store) error {
		s, err := store.Stats()
		if err != nil {
			return err
		}
		if s.Servers != nil {
			return f.serverStats(s)
		}
		figures := struct {
			FileBytes  int64  `json:"file_bytes"`
			PageBytes  int64  `json:"page_bytes"`
			UsedPages  int64  `json:"used_pages"`
			FreePages  int64  `json:"free_pages"`
			Objects    int64  `json:"objects"`
			Generation uint64 `json:"generation"`
			LogBytes   int64  `json:"log_bytes"`
			LogSize    int64  `json:"log_size"`
		}{s.FileBytes, s.PageBytes, s.UsedPages, s.FreePages, s.Objects, s.Generation, s.LogBytes, s.LogSize}
		size := func(bytes int64) string { return humanize.Bytes(uint64(bytes)) }
		return report(f, figures, func(w *tabwriter.Writer) {
			fmt.Fprintf(w, "file\t%s\n", size(s.FileBytes))
			fmt.Fprintf(w, "pages\t%d used and %d free, of %d bytes\n", s.UsedPages, s.FreePages, s.PageBytes)
			fmt.Fprintf(w, "objects\t%d\n", s.Objects)
			fmt.Fprintf(w, "generation\t%d\n", s.Generation)
			fmt.Fprintf(w, "log\t%s of %s\n", size(s.LogBytes), size(s.LogSize))
		})
	})
}

func (f *storeFlags) serverStats(s pstore.Stats) error {
	type server struct {
		Name    string `json:"name"`
		Bytes   int64  `json:"bytes"`
		Objects int64  `json:"objects"`
	}
	figures := struct {
		Bytes      int64    `json:"bytes"`
		Objects    int64    `json:"objects"`
		Generation uint64   `json:"generation"`
		Servers    []server `json:"servers"`
	}{Bytes: s.FileBytes, Objects: s.Objects, Generation: s.Generation}
	for _, v := range s.Servers {
		figures.Servers = append(figures.Servers, server(v))
	}
	return report(f, figures, func(w *tabwriter.Writer) {
		fmt.Fprintf(w, "size\t%s\nobjects\t%d\ngeneration\t%d\n", humanize.Bytes(uint64(s.FileBytes)), s.Objects, s.Generation)
		for i, v := range s.Servers {
			fmt.Fprintf(w, "server %d\t%s: %s, %s\n", i+1, v.Name, count(int(v.Objects), "object"), humanize.Bytes(uint64(v.Bytes)))
		}
	})
}
