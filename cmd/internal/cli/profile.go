package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/internal/data/extent"
	"github.com/pvm/pvm/internal/engine"
)

// A profileFlag is the flag --profile: empty, thisRunOnly, or a file's path.
type profileFlag string

const thisRunOnly = "-"

func (f *profileFlag) addTo(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar((*string)(f), "profile", "", "record the uses of fields for extent.advise; with =`FILE`, add them to those of earlier runs")
	flags.Lookup("profile").NoOptDefVal = thisRunOnly
}

// start gives the configuration a profile, if one is wanted. A file that holds
// anything else is refused, since save would overwrite it.
func (f profileFlag) start(c *engine.Config) error {
	if f == "" {
		return nil
	}
	if c.Profile = new(extent.Profile); f == thisRunOnly {
		return nil
	} else if err := checkWritable("--profile", string(f)); err != nil {
		return err
	}
	text, err := engine.ReadFile(string(f))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return usageError{err}
	}
	if err := json.Unmarshal(text, &c.Profile.Earlier); err != nil && len(text) > 0 {
		return usageError{fmt.Errorf("%s is not a profile: %w", f, err)}
	}
	return nil
}

func (f profileFlag) save(p *extent.Profile) error {
	if f == "" || f == thisRunOnly {
		return nil
	}
	text, err := json.MarshalIndent(p.Affinities(), "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(string(f), append(text, '\n'), 0o666)
}
