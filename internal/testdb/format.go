package testdb

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// format writes a value the same way, whichever type its driver chose for it.
func format(value any, columnType string) string {
	switch v := value.(type) {
	case nil:
		return "NULL"
	case bool: // MySQL cannot tell a boolean from a small integer
		if v {
			return "1"
		}
		return "0"
	case float64:
		return strconv.FormatFloat(v, 'f', -1, 64)
	case time.Time:
		return v.UTC().Format("2006-01-02 15:04:05.999999999")
	case []byte:
		return formatText(string(v), columnType)
	case string:
		return formatText(v, columnType)
	default:
		return fmt.Sprint(v)
	}
}

func formatText(text, columnType string) string {
	switch {
	case (columnType == "NUMERIC" || columnType == "DECIMAL") && strings.Contains(text, "."):
		return strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	case !utf8.ValidString(text) || strings.ContainsFunc(text, isBinary):
		return fmt.Sprintf("%#x", text)
	default:
		return text
	}
}

func isBinary(r rune) bool {
	return unicode.IsControl(r) && !unicode.IsSpace(r)
}
