package checkpoint

import (
	"strings"

	"github.com/pvm/pvm/checkpoint/internal/access"
)

// WorkspacePrefix starts the name of a database that holds a REPL's workspace.
const WorkspacePrefix = access.WorkspacePrefix

// IsWorkspace reports whether the database holds a workspace. Anybody who may
// write the store may change a workspace's objects: an object that is named in
// the REPL and then put in a user's database has joined the workspace's group,
// and programs that open only the user's database must not notice.
func IsWorkspace(name string) bool { return strings.HasPrefix(name, WorkspacePrefix) }
