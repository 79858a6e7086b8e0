package cli

import (
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/pvm/pvm/internal/engine"
)

// withoutPasswords takes the password out of each of the arguments that a message
// quotes, as it may if a store's URL was given in the wrong place.
func withoutPasswords(message string, args []string) string {
	for _, arg := range args {
		_, value, _ := strings.Cut(arg, "=") // of a flag
		for _, secret := range []string{arg, value, arg[max(strings.Index(arg, "postgres"), 0):]} {
			if name := engine.Location(secret).String(); name != secret && (secret != arg || !strings.HasPrefix(arg, "-")) {
				message = strings.NewReplacer(secret, name, strings.Trim(strconv.Quote(secret), `"`), name).Replace(message)
			}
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
		if store, ok := strings.CutPrefix(setting, "PVM_STORE="); ok {
			settings[i] = "PVM_STORE=" + engine.Location(store).String()
		}
	}
	return settings
}
