package types

import "testing"

// rebuilt takes a type apart, and puts it together again.
func rebuilt(t *testing.T, whole Type) Type {
	if err := whole.Check(); err != nil {
		t.Fatalf("a part is malformed: %v", err)
	}
	switch {
	case whole.IsCell():
		return CellOf(rebuilt(t, whole.Elem()))
	case whole.IsVector():
		return VectorOf(rebuilt(t, whole.Elem()), whole.HasConstElems())
	case whole.IsList():
		return ListOf(rebuilt(t, whole.Elem()))
	case whole.IsChannel():
		return ChannelOf(rebuilt(t, whole.Elem()))
	case whole.IsMap() && whole.Key().IsKey():
		return MapOf(whole.Key(), rebuilt(t, whole.Elem()))
	case whole.IsProc():
		params, result := whole.Signature()
		for i, param := range params {
			params[i] = rebuilt(t, param)
		}
		if result != Void {
			result = rebuilt(t, result)
		}
		return ProcOf(params, result)
	}
	for _, known := range simple {
		if whole == known {
			return known
		}
	}
	return Void
}

// The methods, which assume a sound type, must agree with Check on what its parts are.
func FuzzType(f *testing.F) {
	for _, text := range []string{
		"map[ string,list[ *cint ] ]", "*channel[ real ]", "*cchannel[ #cpixel ]", "&proc( map[ int,proc() ],channel[ pic ] -> list[ file ] )", "list[ ]",
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		whole := Type(text)
		if whole.Check() != nil {
			return
		}
		if again := rebuilt(t, whole); again != whole || whole.IsGeneric() || whole.Erased() != whole {
			t.Errorf("%s is taken for %s", text, again)
		}
		if err := whole.ListsAsVectors().Check(); err != nil {
			t.Errorf("%s with vectors: %v", text, err)
		}
	})
}
