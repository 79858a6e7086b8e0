package postgres

import (
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// IsURL reports whether the text starts as the URL of a PostgreSQL database does, or as
// a connection string of keywords and values, which serves as well.
func IsURL(text string) bool {
	return strings.HasPrefix(text, "postgres://") || strings.HasPrefix(text, "postgresql://") || isKeywords(text)
}

func isKeywords(text string) bool {
	const keywords = "host hostaddr port dbname database user password passfile service servicefile options application_name connect_timeout " +
		"target_session_attrs client_encoding channel_binding sslmode sslcert sslkey sslpassword sslrootcert sslsni sslnegotiation gssencmode krbsrvname keepalives"
	keyword, _, found := strings.Cut(text, "=")
	return found && slices.Contains(strings.Fields(keywords), strings.TrimSpace(keyword))
}

// Name returns what messages show of a URL. It has no password and no options.
func Name(url string) string {
	config, err := parse(url)
	if err != nil {
		return "postgres://..."
	}
	return nameOf(config)
}

func nameOf(c *pgconn.Config) string {
	return fmt.Sprintf("postgres://%s@%s/%s", c.User, net.JoinHostPort(c.Host, strconv.Itoa(int(c.Port))), c.Database)
}

// parse returns an error that quotes nothing of the URL, since in a malformed one
// any part may be the password.
func parse(url string) (*pgconn.Config, error) {
	config, err := pgconn.ParseConfig(url)
	if err == nil && !misread(url, config) {
		return config, nil
	}
	problem := "is malformed"
	if err != nil {
		text := err.Error()
		for _, setting := range [...]string{"TLS", "invalid port", "connect_timeout", "target_session_attrs", "service"} {
			if strings.Contains(text[strings.LastIndexByte(text, '`')+1:], setting) {
				problem = "has a wrong " + strings.TrimPrefix(setting, "invalid ") + " setting"
			}
		}
	}
	if isKeywords(url) {
		return nil, fmt.Errorf("%s; write host=HOST port=PORT dbname=DATABASE user=USER, with spaces between them and '' around a value that has any", problem)
	}
	return nil, fmt.Errorf("%s; write postgres://USER:PASSWORD@HOST:PORT/DATABASE?OPTION=VALUE, "+
		"with %%40 for @, %%2F for / and %%25 for %% in a password", problem)
}

// misread reports whether some of a password may have been taken for a user, a host
// or a database, which messages show and which are sent to servers as they are.
func misread(url string, config *pgconn.Config) bool {
	_, rest, _ := strings.Cut(url, "://")
	shown := nameOf(config)
	if isKeywords(url) { // a value with no space before the next keyword takes that in
		return strings.Contains(shown, "=")
	}
	// The user and the password end at an @ that comes before any /, even among the options.
	if i := strings.IndexAny(rest, "@/"); i >= 0 && rest[i] == '@' {
		shown, rest = shown+rest[:i], rest[i+1:]
	}
	// A later @ is most likely the end of a password that has an @ or a / in it.
	address, options, _ := strings.Cut(rest, "?")
	for option := range strings.SplitSeq(options, "&") {
		name, _, _ := strings.Cut(option, "=")
		if _, unknown := config.RuntimeParams[name]; unknown && strings.Contains(option, "@") {
			return true
		}
	}
	return strings.Contains(address, "@") || strings.Contains(strings.ToLower(shown), "password=")
}
