// Package restraint lets code be run for its values alone. A context carries the restraint to the
// standard procedures, which drop the code's output, and ask before they act outside the machine.
package restraint

import "context"

type key struct{}

// With returns a context in which refuse is called, and must throw, in place of each act.
func With(ctx context.Context, refuse func(act string)) context.Context {
	return context.WithValue(ctx, key{}, refuse)
}

// Of returns the function that a context was given, or nil.
func Of(ctx context.Context) (refuse func(act string)) {
	refuse, _ = ctx.Value(key{}).(func(string))
	return refuse
}
