package calendar

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/itchyny/timefmt-go"
)

// MaxLayout is the length of the longest layout, in bytes. It bounds the text.
const MaxLayout = 1000

// The letters that may follow a %. Those for weeks are not read, since timefmt does
// not check that a year has the week.
const (
	readable   = "YyCmBbhdejAawuHkIlPpMSfszZcvrFDxTXRtn%"
	weekly     = "GgVUW"
	dayOfMonth = "decvFDx"
	anyMonth   = "mBbhcvFDxs"
	wholeYear  = "YcvF"
)

var fraction = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`:\d\d\.\d`) })

// A Layout is a strftime layout whose directives are all known.
type Layout struct {
	text    string
	bare    string // without the flags for padding and case, which reading does not need
	letters string // of the directives
}

// NewLayout checks a layout, since timefmt would copy a mistake into the text.
func NewLayout(text string) (Layout, error) {
	if len(text) > MaxLayout {
		return Layout{}, fmt.Errorf("it is longer than %d bytes", MaxLayout)
	}
	var bare, letters []byte
	literal, rest, found := strings.Cut(text, "%")
	for ; found; literal, rest, found = strings.Cut(rest, "%") {
		directive, after, err := cutDirective(rest)
		if err != nil {
			return Layout{}, err
		}
		bare = append(append(append(bare, literal...), '%'), directive...)
		letters, rest = append(letters, directive[len(directive)-1]), after
	}
	if len(letters) == 0 {
		return Layout{}, errors.New(`it has no % directive: write one such as "%Y-%m-%d %H:%M:%S"`)
	}
	return Layout{text, string(bare) + literal, string(letters)}, nil
}

func cutDirective(text string) (directive, rest string, err error) {
	text = strings.TrimLeft(text, "-_0^")
	switch letter, _ := utf8.DecodeRuneInString(text); {
	case text == "":
		return "", "", errors.New("it ends in the middle of a directive: a per cent sign is written %%")
	case strings.HasPrefix(text, ":z"):
		return text[:2], text[2:], nil
	case !strings.ContainsRune(readable+weekly, letter):
		return "", "", fmt.Errorf("%%%c is not a directive: the common ones are %%Y, %%m, %%d, %%H, %%M and %%S", letter)
	}
	return text[:1], text[1:], nil
}

func (l Layout) has(letters string) bool { return strings.ContainsAny(l.letters, letters) }

// CheckReadable reports an error unless Parse can take the layout.
func (l Layout) CheckReadable() error {
	if l.has(weekly) {
		return errors.New("a week's number or year can be written, but not read")
	} else if l.has("Il") && !l.has("pP") {
		return errors.New("an hour from 1 to 12 needs %p: for one from 0 to 23, use %H")
	} else if l.has("j") && l.has(dayOfMonth) && !l.has(anyMonth) {
		return errors.New("a day of the month needs the month, even beside %j: add %m, or leave that day out")
	}
	for i, letter := range l.letters {
		if strings.ContainsRune("YmdHMS", letter) && strings.ContainsRune(l.letters[:i], letter) {
			return fmt.Errorf("it has %%%c twice: %%m is the month, and %%M the minute", letter)
		}
	}
	return nil
}

// Append appends the text of a time.
func (l Layout) Append(b []byte, t time.Time) []byte { return timefmt.AppendFormat(b, t, l.text) }

// Parse reads a time, which is in the zone unless the text gives its own offset.
func (l Layout) Parse(text string, zone *time.Location) (time.Time, error) {
	t, err := timefmt.ParseInLocation(text, l.bare, time.UTC)
	if err != nil && l.has("Z") {
		if t, err := l.withOffsets().Parse(text, zone); err == nil {
			return t, nil
		}
	}
	if err != nil && !l.has("f") && fraction().MatchString(text) {
		return t, fmt.Errorf("%w; %%S.%%f reads seconds with a fraction", withoutPreamble(err))
	} else if err != nil {
		return t, withoutPreamble(err)
	} else if l.has(wholeYear) && t.Year() < 1000 && !strings.Contains(text, fmt.Sprintf("%04d", t.Year())) {
		return t, errors.New("the year needs four digits: %y reads two")
	} else if err := l.checkDay(text, t); err != nil {
		return t, err
	}
	if l.has("s") {
		t = l.counted(text, t)
		return t, checkYear(t)
	}
	abbreviation := ""
	if l.has("Z") {
		abbreviation, _ = t.Zone()
	}
	if l.has("z") || abbreviation == "UTC" || abbreviation == "GMT" {
		return t, nil
	}
	return resolve(wallClock(t), zone, abbreviation)
}

// counted returns the time that %s gives in a text that has been read as t. timefmt lets other
// directives replace parts of it, as if the clock that shows those parts were in UTC.
func (l Layout) counted(text string, t time.Time) time.Time {
	// The count starts what is left over when the text is read by the layout before it.
	_, leftOver := timefmt.Parse(text, l.bare[:strings.Index(strings.ReplaceAll(l.bare, "%%", "  "), "%s")])
	seconds := t.Unix()
	_, _ = fmt.Sscanf(withoutPreamble(leftOver).Error(), `unparsed string "%d`, &seconds) // failing that, t stands
	return time.Unix(seconds, int64(t.Nanosecond())).In(t.Location())
}

// withOffsets has %z for each %Z. A zone with no abbreviation goes by its offset, and timefmt
// takes that for a name only if it is in whole hours, unlike Nepal's +0545.
func (l Layout) withOffsets() Layout {
	return Layout{l.text, strings.NewReplacer("%%", "%%", "%Z", "%z").Replace(l.bare), strings.ReplaceAll(l.letters, "Z", "z")}
}

// withoutPreamble drops timefmt's copy of the text, which may be of any length.
func withoutPreamble(err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return fmt.Errorf("%.100v", err)
}

// checkDay finds a day that was carried over. Of two directives for one part the last
// counts, so the text is read again in January of a leap year, where every day fits.
func (l Layout) checkDay(text string, t time.Time) error {
	if err := checkYear(t); err != nil || l.has("s") {
		return err
	}
	written, err := timefmt.ParseInLocation(text+"|20 2000 01", l.bare+"|%C %Y %m", time.UTC)
	day := t.YearDay()
	if l.has(dayOfMonth) || !l.has("j") {
		day = t.Day()
	}
	if err != nil || written.YearDay() != day {
		return errors.New("there is no such date")
	}
	return nil
}
