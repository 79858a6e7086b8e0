// Package calendar turns times, which are seconds since the start of 1970 in UTC, into
// dates and back.
//
// Go and the timefmt library both carry a date that does not exist into the next month,
// and move a time that a zone skips. This package refuses those instead.
package calendar

import (
	"errors"
	"fmt"
	"math"
	"time"
	_ "time/tzdata" // for machines without zone files; it is not looked at until a zone is loaded
)

const (
	firstYear, lastYear = 1, 9999
	secondsPerDay       = 24 * 60 * 60
)

// ErrRange is for a time that four digits cannot date.
var ErrRange = fmt.Errorf("the time is outside the years %d to %d", firstYear, lastYear)

// Zone loads an IANA zone, or the machine's own for "Local".
func Zone(name string) (*time.Location, error) {
	zone, err := time.LoadLocation(name)
	if err != nil || name == "" {
		return nil, errors.New(`is not a time zone: use an IANA name such as "Europe/London", or "UTC" or "Local"`)
	}
	return zone, nil
}

// Time rounds to the microsecond, which is as fine as a real can tell present times.
func Time(seconds float64, zone *time.Location) (time.Time, error) {
	if !(math.Abs(seconds) < 1e12) {
		return time.Time{}, ErrRange
	}
	whole := math.Floor(seconds)
	t := time.Unix(int64(whole), 1000*int64(math.Round((seconds-whole)*1e6))).In(zone)
	return t, checkYear(t)
}

// Seconds is the inverse of Time.
func Seconds(t time.Time) float64 { return float64(t.Unix()) + float64(t.Nanosecond())/1e9 }

func checkYear(t time.Time) error {
	if year := t.Year(); year < firstYear || year > lastYear {
		return ErrRange
	}
	return nil
}

// Add moves by the calendar, and keeps the time of day. The years and months go first,
// and stop at the end of a month that is too short.
func Add(t time.Time, years, months, days int64) (time.Time, error) {
	const most = lastYear * 366
	if max(years, months, days) > most || min(years, months, days) < -most {
		return t, ErrRange
	}
	wall := wallClock(t)
	month := wall.AddDate(int(years), int(months), 1-wall.Day())
	length := month.AddDate(0, 1, -1).Day()
	moved := month.AddDate(0, 0, min(wall.Day(), length)-1+int(days))
	if moved.Equal(wall) {
		return t, nil // which may be the second of two times that read alike
	} else if err := checkYear(moved); err != nil {
		return t, err
	}
	return resolve(moved, t.Location(), "")
}

// wallClock returns the time at which a clock in UTC reads as t does in its zone.
func wallClock(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.Add(time.Duration(offset) * time.Second).UTC()
}

// resolve returns the first time at which the zone's clocks read as wall does, and go
// by the abbreviation if there is one.
func resolve(wall time.Time, zone *time.Location, abbreviation string) (time.Time, error) {
	exists := false
	// No offset is as large as a day, so these see each side of any change of the clocks.
	for _, shift := range [...]int64{-secondsPerDay, 0, secondsPerDay} {
		_, offset := time.Unix(wall.Unix()+shift, 0).In(zone).Zone()
		t := wall.Add(-time.Duration(offset) * time.Second).In(zone)
		name, actual := t.Zone()
		if exists = exists || actual == offset; actual == offset && (abbreviation == "" || name == abbreviation) {
			return t, nil
		}
	}
	if exists {
		return wall, fmt.Errorf("%s does not go by %.20s at that time, and an abbreviation alone could mean several zones: give its IANA zone", zone, abbreviation)
	}
	return wall, fmt.Errorf("there is no %s in %s, whose clocks skip it", wall.Format(time.DateTime), zone)
}
