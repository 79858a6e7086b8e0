package stdlib

import (
	"errors"
	"strings"
	"time"

	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/calendar"
)

var timeEntries = []entry{
	{name: "time.parse", help: "The time that a text spells, by a strftime layout such as \"%Y-%m-%d\", in UTC or an IANA zone. Raises if there is no such time.", forms: []form{
		{signature: "proc( string,string -> real )", run: (*Library).parseTime},
		{signature: "proc( string,string,string -> real )", run: (*Library).parseTime},
	}},
	{name: "time.format", help: "The text of a time, such as now gives, by a strftime layout, in UTC or an IANA zone.", forms: []form{
		{signature: "proc( real,string -> string )", run: (*Library).formatTime},
		{signature: "proc( real,string,string -> string )", run: (*Library).formatTime},
	}},
	{name: "time.add", help: "The same time of day so many years, months and days later, in UTC or an IANA zone. A month after 31 January is the last of February.", forms: []form{
		{signature: "proc( real,int,int,int -> real )", run: (*Library).addTime},
		{signature: "proc( real,int,int,int,string -> real )", run: (*Library).addTime},
	}},
}

// zone returns the zone that an optional argument names.
func (l *Library) zone(optional []word) *time.Location {
	if len(optional) == 0 {
		return time.UTC
	}
	return l.zones.get(object.Text(optional[0]), func(name string) *time.Location {
		zone, err := calendar.Zone(name)
		if err != nil {
			fault.Throwf(fault.Argument, "%s %v", show.Quote(name), err)
		}
		return zone
	})
}

func checkLayout(text word, err error) {
	if err != nil {
		fault.Throwf(fault.Argument, "cannot use the layout %s: %v", show.Quote(object.Text(text)), err)
	}
}

func timeIn(seconds word, zone *time.Location) time.Time {
	t, err := calendar.Time(seconds.Real(), zone)
	if err != nil {
		fault.Throwf(fault.Argument, "%v: it is %s, and counts seconds from 1970", err, show.AppendReal(nil, seconds.Real()))
	}
	return t
}

func (l *Library) parseTime(a []word) word {
	text := object.Text(a[0])
	layout, err := calendar.NewLayout(strings.TrimSpace(object.Text(a[1])))
	checkLayout(a[1], err)
	checkLayout(a[1], layout.CheckReadable())
	t, err := layout.Parse(strings.TrimSpace(text), l.zone(a[2:]))
	if err != nil {
		fault.Throwf(fault.Input, "cannot read %s as %s: %v", show.Quote(text), show.Quote(object.Text(a[1])), err)
	}
	return object.FromReal(calendar.Seconds(t))
}

func (l *Library) formatTime(a []word) word {
	layout, err := calendar.NewLayout(object.Text(a[1]))
	checkLayout(a[1], err)
	l.scratch = layout.Append(l.scratch[:0], timeIn(a[0], l.zone(a[2:])))
	return l.heap.String(object.Borrow(l.scratch))
}

func (l *Library) addTime(a []word) word {
	t, err := calendar.Add(timeIn(a[0], l.zone(a[4:])), int64(a[1]), int64(a[2]), int64(a[3]))
	if err != nil {
		code := fault.Input
		if errors.Is(err, calendar.ErrRange) {
			code = fault.Argument
		}
		fault.Throwf(code, "cannot add %d years, %d months and %d days: %v", a[1], a[2], a[3], err)
	}
	return object.FromReal(calendar.Seconds(t))
}
