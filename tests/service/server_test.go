package service

import (
	"bufio"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/testkit/clitest"
)

const (
	failed      = "internal server error\n"
	unavailable = "service unavailable\n"
	form        = "application/x-www-form-urlencoded"
	counter     = `persistent n := 0
		route( "GET /n",proc( request r -> response ) ; reply( $"{n}" ) )
		route( "POST /add",proc( request r -> response ) ; { n := n + 1 ; reply( $"{n}" ) } )
		`
)

func TestRequests(t *testing.T) {
	t.Parallel()
	s := serve(t, clitest.NewStore(t), `structure point( int x ; string y )
		route( "/echo/{a}/{rest...}",proc( request r -> response )
		   reply( join( list[ string ]( r( method ),r( path ),json.format( r( params ) ),json.format( r( query ) ),json.format( r( form ) ),
		      get( r( headers ),"x-two","" ),json.format( r( cookies ) ) )," " ) ) )
		route( "GET /json",proc( request r -> response ) ; reply.json( point( 1,"<" ) ) )
		route( "GET /page",proc( request r -> response ) ; reply( html"<p>{r( query,"q" )}" ) )
		route( "GET /csv",proc( request r -> response )
		   { let a = reply( "" ) ; a( headers,"Content-Type" ) := "text/csv" ; set.cookie( a,"a","é; b" ) ; set.cookie( a,"b","",0 ) ; a } )
		route( "PUT /body",proc( request r -> response ) ; response( 201,r( body ),map[ string,string ]( "X-A" : "b" ) ) )`)
	s.expect("POST /echo/a%20b/c/d?x=1&x=2&y=%C3%A9", "f=1+2", 200,
		`POST /echo/a b/c/d {"a":"a b","rest":"c/d"} {"x":"1","y":"é"} {"f":"1 2"} 1, 2 {"k":"v"}`,
		"Content-Type", form, "X-Two", "1", "X-Two", "2", "Cookie", "k=v")
	s.expect("POST /echo/a/", "--b\r\nContent-Disposition: form-data; name=f; filename=x\r\n\r\ntext\r\n--b--\r\n", 200,
		`POST /echo/a/ {"a":"a","rest":""} {} {"f":"text","f.filename":"x"}  {}`, "Content-Type", "multipart/form-data; boundary=b")
	s.expect("POST /echo/a/", "--b\r\n\r\ncut short", 400, "bad request\n", "Content-Type", "multipart/form-data; boundary=b")
	s.expect("POST /echo/a/?a=1;b&c=50%", "f=100%&g=%41", 200, `POST /echo/a/ {"a":"a","rest":""} {"a":"1;b","c":"50%"} {"f":"100%","g":"A"}  {"a":"é; b","d":"{é}"}`,
		"Content-Type", form, "Cookie", "a=%C3%A9%3B%20b; d={é}")
	if got := s.expect("GET /csv", "", 200, "").header; got.Get("Content-Type") != "text/csv" ||
		strings.Join(got["Set-Cookie"], "|") != "b=; Path=/; Max-Age=0; HttpOnly; SameSite=Lax|a=%C3%A9%3B%20b; Path=/; HttpOnly; SameSite=Lax" {
		t.Errorf("the headers are %v", got)
	}
	for kind, got := range map[string]answer{
		"application/json": s.expect("GET /json", "", 200, `{"x":1,"y":"<"}`),
		"text/html":        s.expect("GET /page?q=<script>", "", 200, "<p>&lt;script&gt;"),
		"text/plain":       s.expect("PUT /body", "<html>\xff\x00", 201, "<html>\xff\x00"),
	} {
		if !strings.HasPrefix(got.header.Get("Content-Type"), kind) || got.header.Get("X-Content-Type-Options") != "nosniff" {
			t.Errorf("the headers of %s are %v", kind, got.header)
		}
	}
	s.expect("GET /nothing", "", 404, "404 page not found\n")
	s.expect("POST /json", "", 405, "Method Not Allowed\n")
}

func TestAHandlerThatFails(t *testing.T) {
	t.Parallel()
	s := serve(t, clitest.NewStore(t), counter+`
		route( "/raise",proc( request r -> response ) ; { n := 99 ; assert( false,"the password is sesame" ) ; nil } )
		route( "/nil",proc( request r -> response ) ; { n := 99 ; nil } )
		route( "/status",proc( request r -> response ) ; { n := 99 ; response( 7,"" ) } )
		procedure down( int i -> int ) ; 1 + down( i + 1 )
		route( "/deep",proc( request r -> response ) ; { n := 99 ; reply( $"{down( 0 )}" ) } )
		route( "/header",proc( request r -> response ) ; { n := 99 ; response( 200,"",map[ string,string ]( "a" : r( body ) ) ) } )
		route( "/away",proc( request r -> response ) ; redirect( r( body ) ) )`)
	const splitter = "/x\r\nSet-Cookie: a=b"
	for _, path := range []string{"raise", "nil", "status", "deep", "header"} {
		s.expect("POST /"+path, splitter, 500, failed)
		s.expect("GET /n", "", 200, "0")
	}
	s.output.await(t, `(?s)POST "/raise": .*:5:\d+.*sesame`)
	if got := s.expect("POST /away", splitter, 303, ""); got.header.Get("Location") != "/x%0D%0ASet-Cookie:%20a=b" {
		t.Errorf("the headers are %v", got.header)
	}
}

// raw sends bytes, and returns the status of the response.
func (s site) raw(request string) int {
	connection, err := net.Dial("tcp", strings.TrimPrefix(s.url, "http://"))
	must(s.t, err)
	defer connection.Close()
	io.WriteString(connection, request)
	response, err := http.ReadResponse(bufio.NewReader(connection), nil)
	must(s.t, err)
	return response.StatusCode
}

func TestLimits(t *testing.T) {
	t.Parallel()
	s := serve(t, clitest.NewStore(t), counter+`
		route( "/loop",proc( request r -> response ) ; { n := 99 ; while true do try { while true do {} } catch e do {} ; nil } )
		route( "/hold",proc( request r -> response ) ; { n := n + 1 ; sleep( 600 ) ; n := 99 ; nil } )
		serve.limit( "body",100 ) ; serve.limit( "headers",1000 ) ; serve.limit( "requests",2 )
		serve.limit( "reading",0.5 ) ; serve.limit( "answering",2 ) ; serve.limit( "turn",0.3 )`)
	const post = "POST /add HTTP/1.1\r\nHost: x\r\n"
	for request, want := range map[string]int{
		post + "Content-Length: 101\r\n\r\n":                                           413,
		post + "Transfer-Encoding: chunked\r\n\r\n65\r\n" + strings.Repeat("x", 101):   413,
		post + "Content-Length: 10\r\n\r\nhalf":                                        408,
		post + "A: " + strings.Repeat("x", 9000) + "\r\n\r\n":                          431,
		post + "Content-Length: 100\r\n\r\n" + strings.Repeat("x", 100):                200,
		"POST /add HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\nnot hex\n": 400,
	} {
		if got := s.raw(request); got != want {
			t.Errorf("%.90q gave %d, want %d", request, got, want)
		}
	}
	s.expect("GET /loop", "", 503, unavailable)
	s.output.await(t, `GET "/loop": .*stopped and rolled back`)
	s.expect("GET /n", "", 200, "1")

	var held sync.WaitGroup
	for range 2 {
		held.Go(func() { s.expect("GET /hold", "", 503, unavailable) })
	}
	if !clitest.Eventually(func() bool { return s.stored(t) == "3\n" }) {
		t.Fatal("the requests did not come")
	}
	s.expect("POST /add", "", 503, unavailable)
	held.Wait()
	s.expect("GET /n", "", 200, "3")
}

// stored returns the counter as another process finds it.
func (s server) stored(t *testing.T) string {
	return pvm(t, strings.TrimPrefix(s.Env[len(s.Env)-1], "PVM_STORE="), "-e", "persistent n := 0 ; print n")
}

func TestASignalLetsRequestsFinish(t *testing.T) {
	t.Parallel()
	s := serve(t, clitest.NewStore(t), counter+`route( "/slow",proc( request r -> response ) ; { print "begun" ; sleep( 1.5 ) ; n := 5 ; reply( "done" ) } )`)
	var slow sync.WaitGroup
	slow.Go(func() { s.expect("GET /slow", "", 200, "done") })
	s.output.await(t, "begun")
	must(t, s.Process.Signal(syscall.SIGTERM))
	slow.Wait()
	if s.Wait(); s.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGTERM || s.stored(t) != "5\n" {
		t.Errorf("it ended as %v, with %q stored:\n%s", s.ProcessState, s.stored(t), &s.output)
	}
}

func TestServingFiles(t *testing.T) {
	t.Parallel()
	outside := t.TempDir()
	folder := filepath.Join(outside, "public")
	for _, name := range []string{"public/a.txt", "public/sub/index.html", "public/.env", "public/bare/b", "private"} {
		writeFile(t, filepath.Join(outside, name), name)
	}
	store := filepath.Join(folder, "pvm.store")
	must(t, os.Symlink("../private", filepath.Join(folder, "out")))
	must(t, os.Symlink("pvm.store", filepath.Join(folder, "alias")))
	must(t, syscall.Mkfifo(filepath.Join(folder, "pipe"), 0o600))
	s := serve(t, store, counter+fmt.Sprintf(`serve.files( "/static",%q )`, folder))
	must(t, os.Link(store, filepath.Join(folder, "hard")))
	pvm(t, store, "store", "mirror", filepath.Join(folder, "mirror"))
	s.expect("GET /static/a.txt", "", 200, "public/a.txt")
	s.expect("GET /static/sub/", "", 200, "public/sub/index.html")
	for _, name := range []string{"pvm.store", "alias", "hard", "mirror", "out", ".env", "bare/", "pipe", "%2e%2e/private", "..%2fprivate", "%2f" + outside[1:] + "/private", "a.txt%00"} {
		s.expect("GET /static/"+name, "", 404, "not found\n")
	}
}

// certificate returns the paths of one for loopback and its key, and a client that trusts it.
func certificate(t *testing.T) (certificate, key string, client *http.Client) {
	model := httptest.NewTLSServer(nil)
	model.Close()
	secret, err := x509.MarshalPKCS8PrivateKey(model.TLS.Certificates[0].PrivateKey)
	must(t, err)
	save := func(name, kind string, data []byte) string {
		return writeFile(t, filepath.Join(t.TempDir(), name), string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: data})))
	}
	return save("certificate.pem", "CERTIFICATE", model.Certificate().Raw), save("key.pem", "PRIVATE KEY", secret), model.Client()
}

func TestTLS(t *testing.T) {
	t.Parallel()
	certificate, key, client := certificate(t)
	s := startServer(t, clitest.NewStore(t), "-e", counter+fmt.Sprintf(`serve.files( "/k/",%q ) ; serve( ":0",%q,%q )`, filepath.Dir(key), certificate, key))
	s.client = client
	s.expect("POST /add", "", 200, "1")
	s.expect("GET /k/key.pem", "", 404, "not found\n")

	fetch := fmt.Sprintf(`print try http.get( "%s/n" )( body ) catch e do e( error.explain )`, s.url)
	if got := pvm(t, "", "-e", fetch); !strings.Contains(got, "certificate") {
		t.Errorf("a client that does not know the certificate wrote %q", got)
	}
	trusting := fmt.Sprintf(`write command( list[ string ]( "env","SSL_CERT_FILE=%s","pvm","-e",args( 1 ) ) )( stdout )`, certificate)
	if got := pvm(t, "", "-e", trusting, fetch); got != "1\n" {
		t.Errorf("one that does wrote %q", got)
	}
}

func TestSeveralServers(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		const clients, each = 12, 25
		servers := []server{serve(t, store, counter), serve(t, store, counter), serve(t, store, counter)}
		var all sync.WaitGroup
		var given sync.Map
		for c := range clients {
			all.Go(func() {
				for i := range each {
					added, err := servers[(c+i)%3].try("POST /add", "")
					seen, _ := servers[(c+i+1)%3].try("GET /n", "")
					mine, _ := strconv.Atoi(added.body)
					theirs, _ := strconv.Atoi(seen.body)
					if _, twice := given.LoadOrStore(mine, true); err != nil || twice || mine == 0 || theirs < mine {
						t.Errorf("one server gave %q (twice: %v, error: %v), and the next %q", added.body, twice, err, seen.body)
					}
				}
			})
		}
		all.Wait()
		servers[0].expect("GET /n", "", 200, strconv.Itoa(clients*each))
	})
}

func TestARetriedHandlerActsOnce(t *testing.T) {
	t.Parallel()
	store := clitest.NewStore(t)
	s := serve(t, store, counter+`let tries := 0 ; let notes = channel[ int ]() ; let started := 0
		route( "/clash",proc( request r -> response )
		begin
		   n := n + 1 ; tries := tries + 1 ; start( proc() ; started := started + 1 )
		   write.file( "read","" ) ; while ~file.exists( "changed" ) do {}
		   send( notes,n ) ; reply( $"{n}" )
		end )
		route( "/tally",proc( request r -> response ) ; reply( $"{tries} {started} {size( notes )}" ) )`)
	var request sync.WaitGroup
	request.Go(func() { s.expect("GET /clash", "", 200, "11") })
	clitest.Eventually(func() bool { _, err := os.Stat(filepath.Join(s.Dir, "read")); return err == nil })
	pvm(t, store, "-e", "persistent n := 0 ; n := 10")
	writeFile(t, filepath.Join(s.Dir, "changed"), "")
	request.Wait()
	s.expect("GET /tally", "", 200, "2 1 1")
}

func TestADurableServerResumes(t *testing.T) {
	t.Parallel()
	store := clitest.NewStore(t)
	s := startServer(t, store, "run", "--durable", "site", "-e", `let seen := 0
		route( "/local",proc( request r -> response ) ; { seen := seen + 1 ; reply( $"{seen}" ) } )
		`+counter+`serve( "0" )`)
	s.expect("GET /local", "", 200, "1")
	s.expect("POST /add", "", 200, "1")
	s.kill()
	s = startServer(t, store, "resume", "site")
	s.expect("GET /local", "", 200, "2")
	s.expect("POST /add", "", 200, "2")
}

func TestTheClient(t *testing.T) {
	t.Parallel()
	mux := http.NewServeMux()
	mux.HandleFunc("/echo", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Seen", r.Method+r.Header.Get("A")+r.URL.Query().Get("q")+strings.TrimPrefix(r.Header.Get("Content-Type"), "text/plain; charset=utf-8"))
		w.WriteHeader(http.StatusTeapot)
		io.Copy(w, r.Body)
	})
	mux.Handle("/moved", http.RedirectHandler("/echo", http.StatusFound))
	mux.Handle("/round", http.RedirectHandler("/round", http.StatusFound))
	mux.HandleFunc("/never", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	mux.HandleFunc("/endless", func(w http.ResponseWriter, _ *http.Request) {
		for block := make([]byte, 1<<16); ; {
			if _, err := w.Write(block); err != nil {
				return
			}
		}
	})
	other := httptest.NewServer(mux)
	defer other.Close()
	for call, want := range map[string]string{
		`http.get( at( "moved" ) )`:                           "418 GET ",
		`http.post( at( "echo" ),"é" )`:                       "418 POST é",
		`http.send( "PUT",at( "echo" ),"b",a( "1" ),9 )`:      "418 PUT1 b",
		`http.send( "HEAD",at( "moved" ),"",a( "" ),9 )`:      "302  ",
		`http.send( "GET",at( "never" ),"",a( "" ),0.05 )`:    "no whole answer within 50ms",
		`http.send( "GET",at( "echo" ),"",a( "x'ny: z" ),9 )`: "cannot hold a line end",
		`http.send( "GET",at( "echo" ),"",a( "" ),0 )`:        "must be above 0",
		`http.get( at( "endless" ) )`:                         "larger than 100 MiB",
		`http.get( at( "round" ) )`:                           "10 redirects",
		`http.post( at( "echo?q=a b" ),"[1]" )`:               "418 POSTa bapplication/json [1]",
		`http.post( at( "echo" ),"a=1&b=2" )`:                 "418 POST" + form,
		`http.get( "notes.txt" )`:                             "must start with http://",
	} {
		for _, before := range []string{"", "start( proc() ; {} )"} {
			began := time.Now()
			got := pvm(t, "", "-e", before+`
				procedure at( string path -> string ) ; args( 1 ) ++ "/" ++ path
				procedure a( string value -> map[ string,string ] ) ; map[ string,string ]( "a" : value )
				print try { let r = `+call+` ; $"{r( status )} {get( r( headers ),"x-seen","" )} {r( body )}" } catch e do e( error.explain )`, other.URL)
			if !strings.Contains(got, want) {
				t.Errorf("%s wrote %q after %v, want %q", call, got, time.Since(began), want)
			}
		}
	}
}
