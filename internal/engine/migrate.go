package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/vm"
)

// A Migrated is the outcome of one migrate clause.
type Migrated struct {
	*checkpoint.Conversion
	// Procedures and Runs name the stored code that still expects the old class.
	Procedures, Runs []string
	// Left counts the objects that are left with other versions of its name. Of several
	// clauses for one name, only the last has any.
	Left []checkpoint.Result
}

// Migrate runs a program as a migration, and if it reaches its end, commits all
// that it has done. After an error the store is as it was.
func (e *Engine) Migrate(ctx context.Context, name string, program *bytecode.Proc, o checkpoint.MigrationOptions) (outcomes []Migrated, err error) {
	defer fault.Catch(&err)
	e.Transaction.Context = func() context.Context { return ctx }
	m := e.Transaction.StartMigration(o)
	if err := e.Run(ctx, name, program); err != nil {
		if status, exited := errors.AsType[vm.Exit](err); exited {
			return nil, fmt.Errorf("%s stopped before its end, with %v", name, status)
		}
		return nil, err
	}
	m.RequireComplete()
	outcomes = e.audit(m)
	m.Finish()
	return outcomes, nil
}
