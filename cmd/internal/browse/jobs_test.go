package browse

import (
	"net/url"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/turns"
)

func TestJobsAndRuns(t *testing.T) {
	s := serve(t)
	c := engine.Config{Store: string(s.store)}
	enginetest.Expect(t, c, `procedure pack( string parcel ; int count )
		begin
		   let done = list[ int ]()
		   for i = 1 to count do { append( done,i ) ; if i = 2 do { let label = $"<script>{i}" ; commit() ; assert( false,"the tape has run out" ) } }
		end
		for n = 1 to 60 do job( $"parcel {n:02}",proc() ; pack( "<b>books",n ) )`, "")
	expect(t, get(s.URL()+"stacks?name=parcel+07"), 200, "<th>n<td>7")
	must(t, enginetest.With(c, func(e *engine.Engine) error { return e.Work(t.Context(), turns.Working{Drain: true}) }).Err)
	expect(t, get(s.URL()+"jobs"), 200, "from=parcel&#43;52")
	expect(t, get(s.URL()+"jobs?only=failed&from=parcel+6"), 200, "the tape has run out")
	expect(t, get(s.URL()+"stacks?name=parcel+01"), 404, "may have finished")
	address := s.URL() + "stacks?name=parcel+07"
	for _, want := range []string{"In pack", "<th>parcel<td>&#34;&lt;b&gt;books", "<th>i<td>2", "<th>label<td>", "list of 2</a>"} {
		expect(t, get(address), 200, want)
	}

	program, err := engine.Compile("tasks.psa", []byte(`let total := 5 ; start( proc() ; { let mine = size( list[ int ]() ) ; sleep( 600 ) } )
		sleep( 0 ) ; commit() ; raise nil`), engine.CompilerOptions(false, false, nil))
	must(t, err)
	enginetest.With(c, func(e *engine.Engine) error { return e.RunDurably(t.Context(), "tasks", 0, "tasks.psa", program) })
	// A run may hold what it has copied from any database.
	expect(t, get(s.URL()+"stacks?kind=run&name=tasks"), 403, "Password needed")
	expect(t, post(s.URL()+"unlock", url.Values{"database": {`"vault"`}, "password": {"sesame"}}), 200, "")
	for _, want := range []string{"In the main text", "<th>total<td>5", "<th>mine<td>0"} {
		expect(t, get(s.URL()+"stacks?kind=run&name=tasks"), 200, want)
	}
	for name, address := range map[string]string{"jobs": s.URL() + "jobs?from=parcel+55", "job": address} {
		if document := chromium(t, name, address); !strings.Contains(document, "the tape has run out") || strings.Contains(document, "<script") {
			t.Errorf("the page of %s is:\n%s", name, document)
		}
	}
}
