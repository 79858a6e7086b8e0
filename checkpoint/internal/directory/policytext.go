package directory

import (
	"fmt"
	"math/bits"
	"strconv"
	"strings"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// ParsePolicy reads text such as "servers=1,3 fetch=object depth=2".
func ParsePolicy(text string) (p pstore.Policy) {
	given := map[string]bool{}
	for part := range strings.FieldsSeq(text) {
		require := func(ok bool, advice string, args ...any) {
			if !ok {
				fault.Throwf(fault.Argument, "a policy cannot have %.40q: %s", part, fmt.Sprintf(advice, args...))
			}
		}
		name, value, _ := strings.Cut(part, "=")
		require(!given[name], "it has given %s already", name)
		given[name] = true
		var ok bool
		switch name {
		case "servers":
			p.Servers, ok = parseServers(value)
			require(ok, "servers is all, or numbers from 1 to %d and ranges, with no spaces, as in servers=1,3-5", pstore.MaxServers)
		case "fetch":
			p.ByObject = value == "object"
			require(p.ByObject || value == "segment", "fetch is segment or object")
		case "depth":
			p.Depth, ok = parseNumber(value, 0, pstore.MaxDepth)
			require(ok, "depth is a number from 0 to %d", pstore.MaxDepth)
		default:
			require(false, `its parts are servers, fetch and depth, as in "servers=1,3 fetch=object depth=2"`)
		}
	}
	return p
}

func parseServers(list string) (servers uint64, ok bool) {
	if list == "all" {
		return 0, true
	}
	for item := range strings.SplitSeq(list, ",") {
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			to = from
		}
		first, firstOK := parseNumber(from, 1, pstore.MaxServers)
		last, lastOK := parseNumber(to, first, pstore.MaxServers)
		if !firstOK || !lastOK {
			return 0, false
		}
		for n := first; n <= last; n++ {
			servers |= 1 << (n - 1)
		}
	}
	return servers, true
}

func parseNumber(text string, least, most int) (int, bool) {
	n, err := strconv.ParseUint(text, 10, 16)
	return int(n), err == nil && least <= int(n) && int(n) <= most
}

// FormatPolicy gives every part, and three or more servers in a row as a range.
func FormatPolicy(p pstore.Policy) string {
	var servers []string
	for rest := p.Servers; rest != 0; {
		before := bits.TrailingZeros64(rest)
		item, count := strconv.Itoa(before+1), 1
		if inRow := bits.TrailingZeros64(^(rest >> before)); inRow >= 3 {
			item, count = item+"-"+strconv.Itoa(before+inRow), inRow
		}
		servers, rest = append(servers, item), rest>>(before+count)<<(before+count)
	}
	if servers == nil {
		servers = []string{"all"}
	}
	fetch := "segment"
	if p.ByObject {
		fetch = "object"
	}
	return fmt.Sprintf("servers=%s fetch=%s depth=%d", strings.Join(servers, ","), fetch, p.Depth)
}
