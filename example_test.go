package pvm_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/pvm/pvm"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// One machine stores a closure, and later ones call it.
func Example() {
	dir := must(os.MkdirTemp("", "pvm"))
	defer os.RemoveAll(dir)
	ctx, options := context.Background(), pvm.Options{Store: filepath.Join(dir, "shop.store")}

	m := must(pvm.Open(options))
	check(m.Run(ctx, "install.psa", `
		structure adder( proc( int -> int ) add )
		let total := 0
		s.enter( "add",root(),adder( proc( int n -> int ) ; { total := total + n ; total } ) )
		commit()`))
	check(m.Close())

	for range 2 {
		m := must(pvm.Open(options))
		fmt.Println(must(m.Call(ctx, "add", 21)))
		check(m.Commit())
		check(m.Close())
	}
	// Output:
	// 21
	// 42
}

func ExampleMachine_Register() {
	m := must(pvm.Open(pvm.Options{Stdout: os.Stdout}))
	defer m.Close()
	check(m.Register("go.fields", strings.Fields))
	check(m.Register("go.price", func(item string) (float64, error) {
		if item != "tea" {
			return 0, errors.New("sold out")
		}
		return 2.5, nil
	}))
	check(m.Run(context.Background(), "order.psa", `
		let items = go.fields( " tea  cake " )
		for i = 1 to upb( items ) do
			try write go.price( items( i ) ),"'n" catch e do write e( error.explain ),"'n"`))
	// Output:
	// 2.5
	// go.price: sold out
}

func ExampleMachine_Run_limits() {
	m := must(pvm.Open(pvm.Options{Heap: 8 << 20}))
	defer m.Close()
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Millisecond)
	defer cancel()
	fmt.Println(errors.Is(m.Run(ctx, "spin.psa", `while true do {}`), context.DeadlineExceeded))

	err := m.Run(context.Background(), "big.psa", `let v = vector 1::100000000 of 0`)
	if failure, ok := errors.AsType[*pvm.Error](err); ok {
		fmt.Println(failure.Code)
	}
	// Output:
	// true
	// heap
}

func ExampleObject_Export() {
	m := must(pvm.Open(pvm.Options{}))
	defer m.Close()
	root := must(m.Root())
	check(root.Set("Ada", must(m.New("person( string name ; int age )", "Ada", 36))))
	check(root.Set("scores", map[string]float64{"chess": 0.5}))
	check(m.Run(context.Background(), "birthday.psa", `
		structure person( string name ; int age )
		let ada = s.lookup( "Ada",root() )
		ada( age ) := ada( age ) + 1`))
	fmt.Println(must(root.Export()))
	// Output: map[Ada:map[age:37 name:Ada] scores:map[chess:0.5]]
}

// A guest book. Each request is one transaction, on whichever machine is free.
func ExamplePool() {
	pool := must(pvm.OpenPool(pvm.Options{}, 4))
	defer pool.Close()
	ctx := context.Background()
	check(pool.Update(ctx, func(m *pvm.Machine) error {
		return m.Run(ctx, "install.psa", `
			structure signer( proc( string -> int ) sign )
			structure reader( proc( -> string ) page )
			let text := "" ; let count := 0
			s.enter( "sign",root(),signer( proc( string name -> int )
				{ text := text ++ name ++ "'n" ; count := count + 1 ; count } ) )
			s.enter( "page",root(),reader( proc( -> string ) ; text ) )`)
	}))

	// The answer is written after the transaction, which may be tried several times.
	answer := func(w http.ResponseWriter, result any, err error) {
		if err != nil {
			log.Print(err)
			http.Error(w, "the book is not available", http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		fmt.Fprint(w, result)
	}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /", func(w http.ResponseWriter, r *http.Request) {
		name := r.FormValue("name")
		var count any
		err := pool.Update(r.Context(), func(m *pvm.Machine) (err error) {
			count, err = m.Call(r.Context(), "sign", name) // as an argument, it is never code
			return err
		})
		answer(w, count, err)
	})
	mux.HandleFunc("GET /", func(w http.ResponseWriter, r *http.Request) {
		var page any
		err := pool.View(r.Context(), func(m *pvm.Machine) (err error) {
			page, err = m.Call(r.Context(), "page")
			return err
		})
		answer(w, page, err)
	})
	server := httptest.NewServer(mux)
	defer server.Close()

	body := func(response *http.Response, err error) string {
		check(err)
		defer response.Body.Close()
		return string(must(io.ReadAll(response.Body)))
	}
	for _, name := range []string{"Ada", `<b>" ) ; abort`} {
		fmt.Println(body(server.Client().PostForm(server.URL, url.Values{"name": {name}})))
	}
	fmt.Print(body(server.Client().Get(server.URL)))
	// Output:
	// 1
	// 2
	// Ada
	// <b>" ) ; abort
}
