package testdb

import (
	"iter"
	"strings"
	"unicode/utf8"
)

// split yields the tokens of SQL: quoted strings and names, comments, words and single characters.
// It is written by hand, as a regular expression took a tenth of the suite's time.
func split(sql string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for sql != "" {
			n := tokenLength(sql)
			if !yield(sql[:n]) {
				return
			}
			sql = sql[n:]
		}
	}
}

func tokenLength(sql string) (n int) {
	switch first := sql[0]; {
	case first == '\'' || first == '"' || first == '`':
		for n < len(sql) && sql[n] == first { // a doubled quote goes on
			closing := strings.IndexByte(sql[n+1:], first)
			if closing < 0 {
				break
			}
			n += closing + 2
		}
	case strings.HasPrefix(sql, "/*"):
		if closing := strings.Index(sql[2:], "*/"); closing >= 0 {
			n = closing + 4
		}
	case strings.HasPrefix(sql, "--"):
		line, _, _ := strings.Cut(sql, "\n")
		n = len(line)
	default:
		for n < len(sql) && isWordByte(sql[n]) {
			n++
		}
	}
	if n == 0 {
		_, n = utf8.DecodeRuneInString(sql)
	}
	return n
}

func isWordByte(b byte) bool {
	return b == '_' || '0' <= b && b <= '9' || 'a' <= b && b <= 'z' || 'A' <= b && b <= 'Z'
}
