package calendar

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func parse(t *testing.T, text, layout, zoneName string) (time.Time, error) {
	zone, err := Zone(zoneName)
	if err != nil {
		t.Fatal(err)
	}
	l, err := NewLayout(layout)
	if err == nil {
		err = l.CheckReadable()
	}
	if err != nil {
		return time.Time{}, err
	}
	return l.Parse(text, zone)
}

func expect(t *testing.T, what any, got time.Time, err error, want string) {
	t.Helper()
	text := got.UTC().Format(time.RFC3339Nano)
	if err != nil {
		text = err.Error()
	}
	if !strings.Contains(text, want) {
		t.Errorf("%v: got %s", what, text)
	}
}

func TestParse(t *testing.T) {
	const london = "Europe/London"
	for _, c := range [][4]string{
		{"3/7/2024", "%-d/%m/%Y", london, "2024-07-02T23:00:00Z"},
		{"2024-07-03T10:00:00.25+02:00", "%FT%T.%f%z", london, "2024-07-03T08:00:00.25Z"},
		{"86400", "%s", london, "1970-01-02T00:00:00Z"},
		{"2024-10-27 01:30", "%F %R", london, "T00:30"},
		{"2024-10-27 01:30 BST", "%F %R %Z", london, "T00:30"},
		{"2024-11-03 01:30 EST", "%F %R %Z", "America/New_York", "T06:30"},
		{"2024-07-03 01:30 GMT", "%F %R %Z", london, "T01:30"},
		{"2024-07-03 01:30 EST", "%F %R %Z", "UTC", "give its IANA zone"},
		{"2024-03-31 01:30", "%F %R", london, "skip it"},
		{"2011-12-30", "%F", "Pacific/Apia", "skip it"},
		{"2024 366", "%Y %j", "UTC", "2024-12-31"},
		{"2023 366", "%Y %j", "UTC", "no such date"},
		{"1996 366", "%C%y %j", "UTC", "1996-12-31"},
		{"1997 366", "%C%y %j", "UTC", "no such date"},
		{"2024-07-03 06:00 +0545", "%F %R %Z", "Asia/Kathmandu", "T00:15"},
		{"1720000000.5 (10:46) .", "%s.%f (%R) .", london, "2024-07-03T09:46:40.5Z"},
		{"2024 05 309", "%Y %d %j", "UTC", "needs the month"},
		{"12:00:00 AM -3600", "%r %s", london, "1969-12-31T23:00:00Z"},
		{"May 2024", "%b %Y", "UTC", "2024-05-01"},
		{"0000-01-01", "%F", "UTC", "outside the years"},
		{"2024-01-01x", "%F", "UTC", `unparsed string "x"`},
		{"", "%Q", "UTC", "%Q is not"}, {"", "%", "UTC", "ends in"}, {"", "YYYY", "UTC", "no % directive"},
		{"", "%V", "UTC", "not read"}, {"", "%I:%M", "UTC", "needs %p"}, {"", "%F %m %H:%m", "UTC", "%m twice"},
	} {
		got, err := parse(t, c[0], c[1], c[2])
		expect(t, c, got, err, c[3])
	}
}

func TestOnlyRealDatesAreRead(t *testing.T) {
	for _, year := range []int{1900, 2000, 2023, 2024} {
		for i := range 12 * 31 {
			text := fmt.Sprintf("%d-%02d-%02d", year, i/31+1, i%31+1)
			want, wantErr := time.Parse(time.DateOnly, text)
			if got, err := parse(t, text, "%F", "UTC"); (err == nil) != (wantErr == nil) || err == nil && !got.Equal(want) {
				t.Errorf("%s: got %v, %v", text, got, err)
			}
		}
	}
}

func TestAdd(t *testing.T) {
	for _, c := range []struct {
		from                string
		years, months, days int64
		want                string
	}{
		{"2024-01-31 12:00", 0, 1, 0, "2024-02-29T12"}, {"2024-02-29 12:00", 1, 0, 1, "2025-03-01T12"},
		{"2024-03-31 12:00", 0, -13, 0, "2023-02-28T12"}, {"2024-03-30 12:00", 0, 0, 1, "2024-03-31T11"},
		{"2024-03-30 01:30", 0, 0, 1, "skip it"}, {"2024-01-01 00:00", 8000, 0, 0, "outside"}, {"2024-01-01 00:00", 0, 0, -1 << 63, "outside"},
	} {
		from, _ := parse(t, c.from, "%F %R", "Europe/London")
		got, err := Add(from, c.years, c.months, c.days)
		expect(t, c, got, err, c.want)
	}
}

func TestTimesReadBack(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	layout, _ := NewLayout("%a %e %B %Y, %I:%M:%S.%f %p")
	for _, name := range []string{"UTC", "America/Sao_Paulo", "Australia/Lord_Howe", "Asia/Kathmandu"} {
		zone, _ := Zone(name)
		for range 3000 {
			from, _ := Time(float64(r.Int64N(6e15)-3e15)/1e6, zone)
			text := string(layout.Append(nil, from))
			got, err := layout.Parse(text, zone)
			if again, _ := Time(Seconds(got), zone); err != nil || got.After(from) || string(layout.Append(nil, again)) != text {
				t.Fatalf("%s in %s: got %v, %v", text, name, got, err)
			}
		}
	}
}
