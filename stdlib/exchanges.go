package stdlib

import (
	"context"
	"net/http"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/tasks"
	"github.com/pvm/pvm/stdlib/internal/web"
	"github.com/pvm/pvm/vm"
)

const stringMap types.Type = "map[ string,string ]"

var (
	requestClass = &types.Class{Name: "request", Fields: []types.Field{
		{Name: "method", Type: types.String}, {Name: "path", Type: types.String}, {Name: "body", Type: types.String},
		{Name: "params", Type: stringMap}, {Name: "query", Type: stringMap}, {Name: "form", Type: stringMap},
		{Name: "headers", Type: stringMap}, {Name: "cookies", Type: stringMap},
	}}
	responseClass = &types.Class{Name: "response", Fields: []types.Field{
		{Name: "status", Type: types.Int}, {Name: "body", Type: types.String}, {Name: "headers", Type: stringMap},
	}}
)

const (
	statusField = iota
	bodyField
	headersField
)

var exchangeEntries = []entry{
	{name: requestClass.Name, class: requestClass, help: "What a handler is given. The names of headers are in lower case."},
	{name: responseClass.Name, class: responseClass, optional: 1, help: "What a handler gives, and what the http procedures get. The headers may be left out."},
	{name: "reply", help: "A response of plain text, or of markup as a page.", forms: []form{
		{signature: "proc( string -> pntr )", run: func(l *Library, a []word) word { return l.reply(a[0], web.PlainText) }},
		{signature: "proc( pntr -> pntr )", run: func(l *Library, a []word) word { return l.reply(l.field(a[0], markupClass, 0), web.HTML) }},
	}},
	{name: "reply.json", help: "A response of any value that json.format takes.", forms: []form{
		{signature: "proc( T -> pntr )", bind: func(l *Library, b types.Binding) vm.Native {
			return func(a []word) word { return l.reply(l.formatJSON(a[0], b.Elem, 0), web.JSON) }
		}},
	}},
	{name: "json:reply", hidden: true, forms: []form{
		{signature: "proc( string -> pntr )", run: func(l *Library, a []word) word { return l.reply(a[0], web.JSON) }},
	}},
	{name: "redirect", help: "A response, with the status 303, that sends the client on to a URL.", forms: []form{
		{signature: "proc( string -> pntr )", run: func(l *Library, a []word) word {
			return l.makeResponse(http.StatusSeeOther, l.heap.String(""), web.Pair{Name: "location", Value: web.Location(object.Text(a[0]))})
		}},
	}},
	{name: "set.cookie", help: "Has a response set a cookie with a name and any value. It lasts until the browser closes, or for so many seconds; 0 removes it.", forms: []form{
		{signature: "proc( pntr,string,string )", run: (*Library).setCookie},
		{signature: "proc( pntr,string,string,int )", run: (*Library).setCookie},
	}},

	{name: "http.get", help: "Fetches a URL, following redirects. Any status is a result; no answer within 30 seconds raises.", forms: []form{
		{signature: "proc( string -> pntr )", run: func(l *Library, a []word) word {
			return l.call(func() web.Call {
				return web.Call{Method: "GET", URL: kept(a[0]), Timeout: web.DefaultTimeout, Follows: true}
			})
		}},
	}},
	{name: "http.post", help: "As http.get, but sends a body: as JSON or a form if it looks like one, and otherwise as text.", forms: []form{
		{signature: "proc( string,string -> pntr )", run: func(l *Library, a []word) word {
			return l.call(func() web.Call {
				return web.Call{Method: "POST", URL: kept(a[0]), Body: kept(a[1]), Timeout: web.DefaultTimeout, Follows: true}
			})
		}},
	}},
	{name: "http.send", help: "Makes one request from a method, a URL, a body, headers and the seconds to wait. It follows no redirect.", forms: []form{
		{signature: "proc( string,string,string," + stringMap + ",real -> pntr )", run: func(l *Library, a []word) word {
			return l.call(func() web.Call {
				return web.Call{Method: kept(a[0]), URL: kept(a[1]), Body: kept(a[2]), Headers: l.pairsOf(a[3]), Timeout: timeLimit(a[4])}
			})
		}},
	}},
}

func (l *Library) requireNetwork() {
	if l.permit("use the network"); !l.host.Network {
		fault.Throwf(fault.IO, "this program may not use the network")
	}
}

func (l *Library) mapOf(pairs []web.Pair) word {
	m := l.Tables.MapsOf(stringMap).Make()
	for _, p := range pairs {
		l.Tables.Open(m).Put(l.heap.String(p.Name), l.heap.String(p.Value))
	}
	return m
}

func (l *Library) pairsOf(m word) (pairs []web.Pair) {
	for name, value := range l.Tables.MapsOf(stringMap).Entries(m) {
		pairs = append(pairs, web.Pair{Name: kept(name), Value: kept(value)})
	}
	return pairs
}

func (l *Library) makeRequest(x *web.Exchange) word {
	h := l.heap
	return h.MakeWith(l.shapeOf(requestClass), h.String(x.Method), h.String(x.Path), h.String(object.Borrow(x.Body)),
		l.mapOf(x.Params), l.mapOf(x.Query), l.mapOf(x.Form), l.mapOf(x.Headers), l.mapOf(x.Cookies))
}

func (l *Library) makeResponse(status int, body word, headers ...web.Pair) word {
	return l.heap.MakeWith(l.shapeOf(responseClass), word(status), body, l.mapOf(headers))
}

func (l *Library) reply(body word, contentType string) word {
	return l.makeResponse(http.StatusOK, body, web.Pair{Name: "content-type", Value: contentType})
}

func (l *Library) responseOf(p word) *web.Response {
	field := func(i int) word { return l.field(p, responseClass, i) }
	return &web.Response{Status: int(field(statusField)), Body: kept(field(bodyField)), Headers: l.pairsOf(field(headersField))}
}

func (l *Library) setCookie(a []word) word {
	var seconds *int
	if len(a) > 3 {
		seconds = new(int(a[3]))
	}
	header, err := web.Cookie(kept(a[1]), kept(a[2]), seconds)
	if err != nil {
		fault.Throwf(fault.Argument, "%v", err)
	}
	l.Tables.Open(l.field(a[0], responseClass, headersField)).Put(l.heap.String(header.Name), l.heap.String(header.Value))
	return 0
}

// call makes a request.
func (l *Library) call(describe func() web.Call) word {
	l.requireNetwork()
	return l.outside(func() tasks.Work {
		c := describe()
		c.Largest = min(web.LargestAnswer, l.heap.Spaces.Bound)
		request, err := c.Prepare()
		if err != nil {
			fault.Throwf(fault.Argument, "cannot make that request: %v", err)
		}
		return l.calls.limited(func(ctx context.Context) func() word {
			r, err := c.Do(ctx, request)
			return func() word {
				if err != nil {
					fault.Throwf(fault.IO, "cannot %s %.200s: %v", request.Method, request.URL.Redacted(), err)
				}
				return l.makeResponse(r.Status, l.heap.String(r.Body), r.Headers...)
			}
		})
	})
}

func (l *Library) isConflict(raised word) bool {
	return raised != object.Nil && l.heap.Spaces.Shapes.Of(l.heap.Read(raised)) == l.shapeOf(vm.ErrorRecord) &&
		object.Text(l.field(raised, vm.ErrorRecord, 1)) == string(fault.Conflict)
}
