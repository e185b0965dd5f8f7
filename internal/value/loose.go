package value

import (
	"strings"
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
