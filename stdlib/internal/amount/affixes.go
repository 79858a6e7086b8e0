package amount

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/currency"
)

// unwrap takes off what surrounds the digits: at most one sign or pair of brackets,
// and one currency. Anything else, such as the k of 5k or the DR of 5 DR, may change
// the value, and so is refused.
func unwrap(text string) (body string, negative, ok bool) {
	start, end := 0, len(text)
	for start < end && !isDigit(text[start]) {
		start++
	}
	for start < end && !isDigit(text[end-1]) {
		end--
	}
	if start == 0 && end == len(text) || start == end {
		return text, false, start < end
	}
	before, after := text[:start], text[end:]
	if endsWithMark(before) && !slices.Contains(localCurrencies, strings.TrimLeft(before, " (+-−")) {
		start--
	}
	if strings.HasPrefix(after, ",-") || strings.HasPrefix(after, ".-") {
		end, after = end+1, after[2:] // this dash stands for no cents
	} else if after == "." {
		end, after = end+1, ""
	}
	negative, ok = readAffixes(text[:start], after)
	return text[start:end], negative, ok
}

func endsWithMark(text string) bool {
	return strings.HasSuffix(text, ".") || strings.HasSuffix(text, ",")
}

func readAffixes(before, after string) (negative, ok bool) {
	var signs, currencies [2]string
	for i, affix := range [...]string{before, after} {
		if signs[i], currencies[i] = cutSign(strings.TrimSpace(affix)); currencies[i] != "" && !isCurrency(currencies[i]) {
			return false, false
		}
	}
	if currencies[0] != "" && currencies[1] != "" && !isCode(currencies[1]) { // $5 USD is sound
		return false, false
	}
	switch signs {
	case [2]string{"(", ")"}, [2]string{"-", ""}, [2]string{"−", ""}, [2]string{"", "-"}, [2]string{"", "−"}:
		return true, true
	}
	return false, signs[1] == "" && (signs[0] == "" || signs[0] == "+") || signs == [2]string{"", "+"}
}

// cutSign takes a sign or a bracket from either end of an affix.
func cutSign(affix string) (sign, rest string) {
	if affix == "" {
		return "", ""
	}
	for _, sign := range [...]string{"-", "+", "−", "(", ")"} {
		if rest, found := strings.CutPrefix(affix, sign); found {
			return sign, strings.TrimSpace(rest)
		} else if rest, found := strings.CutSuffix(affix, sign); found {
			return sign, strings.TrimSpace(rest)
		}
	}
	return "", affix
}

// localCurrencies are the common ones that are written with letters.
var localCurrencies = []string{"kr", "kr.", "Kr", "Kr.", "zł", "Kč", "Ft", "Fr.", "lei", "Rs", "Rs.", "Rp", "RM", "円", "元"}

// dollars are the letters that may come before a $. Others may scale it, as in 5 M$.
var dollars = []string{"US", "A", "AU", "C", "CA", "HK", "MX", "NT", "NZ", "R", "S"}

// isCurrency refuses the cent, which is not a currency's unit.
func isCurrency(text string) bool {
	if symbol, size := utf8.DecodeRuneInString(text); size == len(text) && unicode.Is(unicode.Sc, symbol) {
		return symbol != '¢' && symbol != '￠'
	} else if country, found := strings.CutSuffix(text, "$"); found {
		return slices.Contains(dollars, country)
	}
	return slices.Contains(localCurrencies, text) || isCode(text)
}

func isCode(text string) bool {
	_, err := currency.ParseISO(text)
	return err == nil && text == strings.ToUpper(text)
}
