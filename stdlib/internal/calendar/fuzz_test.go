package calendar

import (
	"strings"
	"testing"
	"time"
)

// twins are layouts that Go has too.
var twins = [][2]string{
	{"%F %T", time.DateTime}, {"%d/%m/%y %I:%M %p", "02/01/06 03:04 PM"}, {"%FT%T.%f%:z", "2006-01-02T15:04:05.000000-07:00"},
	{"%c", time.ANSIC}, {"%a, %d %b %Y %T %z", time.RFC1123Z}, {"%Y %j", "2006 002"}, {"%C%y %j", "2006 002"}, {"%B %-d, %Y", "January 2, 2006"},
}

// A text must be read as Go reads it, and must be refused if Go finds no such date.
func FuzzParse(f *testing.F) {
	for i, twin := range twins {
		f.Add(uint8(i), time.Date(1996, 12, 31, 23, 59, 58, 0, time.UTC).Format(twin[1]))
	}
	f.Fuzz(func(t *testing.T, which uint8, text string) {
		twin := twins[int(which)%len(twins)]
		got, err := parse(t, text, twin[0], "UTC")
		want, wantErr := time.Parse(twin[1], text)
		_, offset := want.Zone()
		switch {
		case wantErr != nil:
			if err == nil && (strings.HasSuffix(wantErr.Error(), ": day out of range") || strings.HasSuffix(wantErr.Error(), ": day-of-year out of range")) {
				t.Errorf("%q by %q is %v", text, twin[0], got)
			}
		case err == nil && !got.Equal(want), err != nil && want.Format(twin[1]) == text && want.Year() > 0 && max(offset, -offset) < secondsPerDay:
			t.Errorf("%q by %q is %v, %v", text, twin[0], got, err)
		}
	})
}

// Any layout that can be read must read what it writes, and lose nothing that it shows. Its
// directives are parted by bars, since %-d%-m could be read in two ways.
func FuzzLayout(f *testing.F) {
	for i, letters := range []string{"FT", "aebYIMSfp", "Cyj", "sTz", "cZ", "Dr", "vR%", "Q"} {
		f.Add(letters, int64(i)*250_000_000, uint8(i))
	}
	var zones []*time.Location
	for _, name := range []string{"UTC", "Europe/London", "America/Sao_Paulo", "Asia/Kathmandu", "Australia/Lord_Howe"} {
		zone, _ := Zone(name)
		zones = append(zones, zone)
	}
	f.Fuzz(func(t *testing.T, letters string, seconds int64, which uint8) {
		zone := zones[int(which)%len(zones)]
		from := time.Unix(int64(uint64(seconds)%(1<<31)), 250e6).In(zone)
		if l, err := NewLayout(letters); err == nil && l.CheckReadable() == nil {
			l.Parse(string(l.Append(nil, from)), zone) // which must at least return
		}
		l, err := NewLayout("%" + strings.Join(strings.Split(letters, ""), "|%"))
		if err != nil || l.CheckReadable() != nil || !l.has("YycvFDxs") || !l.has(anyMonth+"j") || !l.has(dayOfMonth+"js") || !l.has("HkcrTXRs") {
			return // it does not tell the hour, and the time that it leaves may be one that the zone skips
		}
		text := string(l.Append(nil, from))
		got, err := l.Parse(text, zone)
		if err != nil || got.Sub(from).Abs() > 2*time.Hour || string(l.Append(nil, got.In(zone))) != text {
			t.Errorf("%q by %q is %v, %v", text, l.text, got, err)
		}
	})
}
