package service

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/pvm/pvm/internal/testkit/clitest"
)

func example(t *testing.T, path string) string {
	absolute, err := filepath.Abs("../../" + path)
	must(t, err)
	return absolute
}

func TestTheShortener(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		program := example(t, "examples/shortener.psa")
		s := startServer(t, store, "run", program, "0")
		s.expect("GET /go", "", 404, "no such link")
		s.expect("PUT /go", "https://example.invalid/", 200, "saved")
		s.kill()
		if got := startServer(t, store, "run", program, "0").expect("GET /go", "", 303, ""); got.header.Get("Location") != "https://example.invalid/" {
			t.Errorf("the headers are %v", got.header)
		}
	})
}

// A browser is Chromium, which can reach only loopback.
type browser struct {
	t   *testing.T
	ctx context.Context
}

func newBrowser(t *testing.T, url string) browser {
	program, err := exec.LookPath("chromium")
	if err != nil && os.Getenv("PVM_REQUIRE_CHROMIUM") == "" {
		t.Skip("chromium is not on the PATH, so the pages are not tested in a browser")
	}
	must(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(program), chromedp.DisableGPU,
		chromedp.WSURLReadTimeout(time.Minute), chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	must(t, chromedp.Do(ctx, chromedp.Navigate(url)))
	return browser{t, ctx}
}

func (b browser) enter(field chromedp.CSS, text string) {
	must(b.t, chromedp.Do(b.ctx, chromedp.SendKeys(field, text)))
}

// follow clicks on something, and waits for the next page.
func (b browser) follow(element chromedp.CSS) {
	_, err := chromedp.RunResponse(b.ctx, chromedp.Click(element))
	must(b.t, err)
}

// shows requires an element to have some text, and the page to have no element that the test has typed.
func (b browser) shows(element chromedp.CSS, want string) {
	b.t.Helper()
	got, err := chromedp.Run(b.ctx, chromedp.TextContent(element))
	must(b.t, err)
	injected, err := chromedp.Run(b.ctx, chromedp.Evaluate[int](`document.querySelectorAll("script, img, b").length`))
	if must(b.t, err); !strings.Contains(got, want) || injected > 0 {
		b.t.Errorf("%s has %q, want %q; the page has %d elements of the user's", element, got, want, injected)
	}
}

func TestTheWiki(t *testing.T) {
	t.Parallel()
	const (
		title  = `a/b "><img src=x>?#`
		words  = "</textarea></pre><script>document.title='run'</script>\n& more"
		author = "<b onclick=x()>Ann"
	)
	s := startServer(t, clitest.NewStore(t), "run", example(t, "examples/wiki.psa"), "0")
	b := newBrowser(t, s.url)
	b.enter("[name=title]", title)
	b.follow("button")
	b.enter("textarea", words)
	b.enter("[name=author]", author)
	b.follow("button")
	b.shows("h1", title)
	b.shows("textarea", words)
	b.enter("textarea", "second")
	b.follow("button")
	b.shows("#words", "second")
	b.shows("ol", author)
	b.follow("ol a")
	b.shows("#words", words)
	b.follow("nav a")
	b.shows("ul a", title)
	if got, err := s.try("POST /save", "title=x&seen=3&words=mine", "Content-Type", form); err != nil || got.status != 409 || !strings.Contains(got.body, "mine") {
		t.Errorf("an edit of another version gave %d %q, error: %v", got.status, got.body, err)
	}
}

func TestOrders(t *testing.T) {
	t.Parallel()
	store, program := clitest.NewStore(t), example(t, "examples/orders.psa")
	s := startServer(t, store, "run", program, "0", "600")
	b := newBrowser(t, s.url)
	for _, item := range []string{"<b>tea", "jam"} {
		b.enter("[name=item]", item)
		b.follow("button")
	}
	b.follow("[name=refuse]")
	b.shows("table", "<b>teawaiting for approval")
	awaitStates(t, store, "order 1:waiting")
	s.kill()

	s = startServer(t, store, "run", program, "0", "0.05")
	s.expect("POST /orders", "item=salt", 303, "", "Content-Type", form)
	s.expect("POST /orders/1", "approve=", 303, "", "Content-Type", form)
	awaitStates(t, store, "")
	s.expect("POST /orders/1", "refuse=", 409, "that order has been decided", "Content-Type", form)
	must(t, chromedp.Do(b.ctx, chromedp.Navigate(s.url)))
	b.shows("table", "3saltexpired2jamrefused1<b>teasent")
}
