package cli

import (
	"encoding/json"
	"fmt"
	"os"

	"github.com/pvm/pvm/internal/engine"
)

// checkStatsFile refuses a file for --stats that holds anything but earlier
// counters. Whoever takes the flag for a switch names their program there.
func checkStatsFile(path string) error {
	const largest = 64 << 10
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return nil
	}
	if info.Size() <= largest {
		text, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		var counters map[string]int64
		if json.Unmarshal(text, &counters) == nil {
			if _, ok := counters["bytes_read"]; ok {
				return nil
			}
		}
	}
	return usageError{fmt.Errorf("--stats would replace %s, which is not a file of counters; name another, as in --stats stats.json", path)}
}

func writeStats(path string, e *engine.Engine) error {
	if path == "" {
		return nil
	}
	// The run may have made the file, as its store for one.
	if err := checkStatsFile(path); err != nil {
		return err
	}
	text, err := json.MarshalIndent(e.Stats(), "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(path, append(text, '\n'), 0o666)
}
