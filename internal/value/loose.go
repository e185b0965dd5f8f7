package value

import (
	"strings"
	"time"
	"unicode"
)

// accented lists, after each letter, those that collations which ignore accents take for it.
const accented = "aàáâãäåāăąæ cçćĉċč dďđð eèéêëēĕėęě gĝğġģ hĥħ iìíîïĩīĭįı jĵ kķ lĺļľŀł nñńņňŉ " +
	"oòóôõöøōŏőœ rŕŗř sśŝşšß tţťŧ uùúûüũūŭůűų wŵ yýÿŷ zźżž αά εέ ηή ιίϊΐ οό υύϋΰ ωώ её ий"

var unaccented = func() map[rune]rune {
	bases := map[rune]rune{}
	for family := range strings.FieldsSeq(accented) {
		letters := []rune(family)
		for _, letter := range letters[1:] {
			bases[letter] = letters[0]
		}
	}
	return bases
}()

// LooseKeyOf is KeyOf without case, accents and spaces at the ends: tuples that a unique
// index may take to be equal share it. Unlike a folded key it also joins many that are not.
func LooseKeyOf(tuple []Value) Key {
	loose := make([]Value, len(tuple))
	for i, v := range tuple {
		v.s = strings.Map(looseRune, strings.TrimSpace(v.s))
		// Some collations take ß for one s, and others for two.
		v.s = strings.ReplaceAll(v.s, "ss", "s")
		loose[i] = v
	}
	return KeyOf(loose)
}

// Loosely returns what v has in common with the other values that the column stores as it does v.
func (s Storage) Loosely(v Value) Value {
	switch dated := s.Class == WallDate || s.Class == LocalDate; {
	case s.Class == Decimal:
		if n, ok := parseNumber(v.String()); ok {
			if s.Digits >= 0 {
				n.SetString(n.FloatString(s.Digits))
			}
			return OfString(n.RatString())
		}
	case v.kind == Float && s.Class == Single:
		return OfFloat(float64(float32(v.Float())))
	case v.kind == Time && dated:
		return OfString(s.Fit(v.Time()).Format(time.DateOnly))
	case v.kind == Time && s.Class == WallClock:
		return OfTime(s.kept(wallClock(v.Time())))
	case v.kind == Time:
		return OfTime(s.kept(v.Time()))
	case dated || s.Class == Instant || s.Class == WallClock || s.Class == Parsed:
		// A string field gets a time back in the driver's spelling.
		v.s = strings.TrimSuffix(strings.Replace(v.s[:min(len(v.s), len(time.DateTime))], "T", " ", 1), " 00:00:00")
	}
	return v
}

func looseRune(r rune) rune {
	if unicode.Is(unicode.Mn, r) {
		return -1
	}
	r = unicode.ToLower(unicode.ToUpper(r))
	if base, ok := unaccented[r]; ok {
		return base
	}
	return r
}
