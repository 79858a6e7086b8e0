package browse

import (
	"context"
	"flag"
	"html"
	"image/png"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/pstore"
)

var screenshots = flag.String("screenshots", "", "a folder in which to keep what Chromium shows")

// serve starts a server on the store that testdata/shop.psa makes.
func serve(t *testing.T) *Server {
	source, err := os.ReadFile("testdata/shop.psa")
	must(t, err)
	store := filepath.Join(t.TempDir(), "shop.store")
	must(t, enginetest.RunFile(t.Context(), engine.Config{Store: store}, "shop.psa", source).Err)
	address, err := ParseAddress("localhost:0")
	must(t, err)
	s, err := Listen(address, engine.Location(store), "")
	must(t, err)
	done := make(chan error)
	go func() { done <- s.Serve(t.Context()) }()
	t.Cleanup(func() { must(t, <-done) })
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// expect makes a request, and returns a body that has the status and the text.
func expect(t *testing.T, request *http.Request, status int, text string) string {
	t.Helper()
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	if response.StatusCode != status || !strings.Contains(string(body), text) {
		t.Fatalf("%s: want %d and %q, got %s\n%s", request.URL, status, text, response.Status, body)
	}
	if !strings.HasPrefix(response.Header.Get("Content-Security-Policy"), "default-src 'none'") {
		t.Errorf("%s has no policy", request.URL)
	}
	return string(body)
}

func get(address string) *http.Request {
	request, _ := http.NewRequest(http.MethodGet, address, nil)
	return request
}

func post(address string, form url.Values) *http.Request {
	request, _ := http.NewRequest(http.MethodPost, address, strings.NewReader(form.Encode()))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	return request
}

func (s *Server) origin() string { return "http://" + s.listener.Addr().String() }

func (s *Server) show(path string) string { return s.URL() + "show?path=" + url.QueryEscape(path) }

func TestGuards(t *testing.T) {
	s := serve(t)
	expect(t, get(s.URL()), 200, "vault")
	expect(t, get(s.origin()+"/"), 403, "whole URL")
	expect(t, get(s.origin()+"/"+strings.ToLower(s.token)+"/"), 403, "whole URL")
	expect(t, post(s.show("main"), nil), 405, "")
	renamed := get(s.URL())
	renamed.Host = "shop.example"
	expect(t, renamed, 403, "answers only")
	expect(t, get(s.show("main/none")), 404, "has no none")
	expect(t, get(s.show(`"`)), 400, "not closed")
	expect(t, get(s.URL()+"image?path=main/bolt/stock"), 404, "not an image")
	for _, address := range []string{":80", "0.0.0.0:80", "[::]:80", "shop.example:80", "127.0.0.1"} {
		if _, err := ParseAddress(address); err == nil {
			t.Errorf("%s is accepted", address)
		}
	}
}

func TestPagingSearchAndImages(t *testing.T) {
	s := serve(t)
	first := expect(t, get(s.show("main/orders")), 200, "<th>50</th>")
	next := regexp.MustCompile(`rel="next" href="([^"]*)"`).FindStringSubmatch(first)[1]
	expect(t, get(s.origin()+html.UnescapeString(next)), 200, "<th>51</th>")
	if found := expect(t, get(s.show("main")+"&find=lo"), 200, "logo"); strings.Contains(found, "borrowed") {
		t.Error("the search shows earlier keys")
	}
	expect(t, get(s.show("main/tallies")+"&find=31"), 200, "<th>1025</th>")
	expect(t, get(s.show("main/tallies/1026")), 200, "<td>3")
	size, err := png.DecodeConfig(strings.NewReader(expect(t, get(s.URL()+"image?path=main/logo/photo"), 200, "")))
	if err != nil || size.Width != 30 || size.Height != 20 {
		t.Errorf("the image is %+v: %v", size, err)
	}
	expect(t, get(s.URL()+"classes"), 200, "supplier( string company")
	expect(t, get(s.URL()+"why?path=main/bolt/maker/favourite"), 200, "<code>main/bolt</code>")
}

func TestPasswords(t *testing.T) {
	s := serve(t)
	secrets := []string{s.show("vault"), s.show("main/borrowed"), s.URL() + "why?path=main/borrowed", s.URL() + "image?path=main/window/outline"}
	all := func(status int, text string) {
		for _, address := range secrets {
			expect(t, get(address), status, text)
		}
	}
	all(403, "Password needed")
	form := url.Values{"database": {`"vault"`}, "password": {"guess"}, "then": {"show?path=main/borrowed"}}
	expect(t, post(s.URL()+"unlock", form), 403, "not its password")
	form.Set("password", "sesame")
	expect(t, post(s.URL()+"unlock", form), 200, "swordfish")
	all(200, "")
	expect(t, post(s.URL()+"lock", nil), 200, "locked")
	all(403, "Password needed")
}

func TestEachPageSeesTheNewestStateOrASnapshot(t *testing.T) {
	s := serve(t)
	file, err := pstore.Open(string(s.store), pstore.Options{})
	must(t, err)
	_, err = file.CreateSnapshot("monday")
	must(t, err)
	must(t, file.Close())
	expect(t, get(s.show("main/bolt")), 200, "stock")
	enginetest.Expect(t, engine.Config{Store: string(s.store)}, `s.enter( "bolt",root(),nil ) ; commit()`, "")
	expect(t, get(s.show("main/bolt")), 404, "has no bolt")
	expect(t, get(s.URL()+"snapshots"), 200, "at=monday")
	expect(t, get(s.show("main/bolt")+"&at=monday"), 200, "This is the snapshot")
	expect(t, get(s.URL()+"?at=never"), 404, "never")
}

// chromium returns the document that a page becomes in a browser.
func chromium(t *testing.T, name, address string) string {
	program, err := exec.LookPath("chromium")
	if err != nil && os.Getenv("PVM_REQUIRE_CHROMIUM") == "" {
		t.Skip("chromium is not on the PATH, so the pages are not tested in a browser")
	}
	must(t, err)
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
		"--user-data-dir=" + t.TempDir(), "--enable-logging=stderr", "--window-size=980,680", "--hide-scrollbars", "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // or it will not start
	}
	if *screenshots != "" {
		args = append(args, "--screenshot="+filepath.Join(*screenshots, name+".png"))
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	var log strings.Builder
	command := exec.CommandContext(ctx, program, append(args, address)...)
	command.Stderr, command.WaitDelay = &log, 10*time.Second
	document, err := command.Output()
	if err != nil || strings.Contains(log.String(), "Content Security Policy") {
		t.Fatalf("%s: %v\n%s", name, err, log.String())
	}
	return string(document)
}

func TestInChromium(t *testing.T) {
	s := serve(t)
	pages := []struct{ name, address, want string }{
		{"table", s.show("main"), `>"&lt;img src=x&gt;"</text>`},
		{"grid", s.show("main/shelf"), `<td>"&lt;script&gt;=1"</td>`},
		{"filter", s.show("main/shelf") + "&field=name&test=contains&value=11", "11 found among 120"},
		{"object", s.show("main/bolt"), `class="arrow again"`},
		{"procedure", s.show("main/bolt/sell"), "<pre>procedure sell( int n -&gt; int )\nbegin\n"},
		{"text", s.show(`main/"<img src=x>"`), "&lt;script&gt;document.title"},
	}
	for _, page := range soak.Pick(pages[:2], pages) {
		document := chromium(t, page.name, page.address)
		if !strings.Contains(document, page.want) || strings.Contains(document, "<script") || strings.Contains(document, "<img src=\"x") {
			t.Errorf("%s should have %s, and no stored markup:\n%s", page.name, page.want, document)
		}
	}
}
