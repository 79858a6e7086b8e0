package cli

import (
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/pvm/pvm/pstore/postgres"
)

// withoutPasswords takes the password out of each of the arguments that a message
// quotes, as it may if a store's URL was given in the wrong place.
func withoutPasswords(message string, args []string) string {
	for _, arg := range args {
		if i := strings.Index(arg, "postgres"); i >= 0 && postgres.IsURL(arg[i:]) {
			url, name := arg[i:], postgres.Name(arg[i:])
			message = strings.NewReplacer(url, name, strings.Trim(strconv.Quote(url), `"`), name).Replace(message)
		}
	}
	return message
}

// environment returns what a program sees of the environment. It lacks the store's
// password, which would otherwise be saved with a durable run that held it.
func environment() []string {
	settings := slices.DeleteFunc(os.Environ(), func(setting string) bool {
		return strings.HasPrefix(setting, "PGPASSWORD=") || strings.HasPrefix(setting, "PGSSLPASSWORD=")
	})
	for i, setting := range settings {
		if url, ok := strings.CutPrefix(setting, "PVM_STORE="); ok && postgres.IsURL(url) {
			settings[i] = "PVM_STORE=" + postgres.Name(url)
		}
	}
	return settings
}
