package predicate

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gorm-cascade/cascade/internal/value"
)

var token = regexp.MustCompile(`'(?:[^']|'')*'|"[^"]*"|` + "`[^`]*`" + `|-?\d+(?:\.\d+)?|\w+|<>|[<>!]=|\S`)

// Parse reads a condition, or just the columns of an expression. Names lists the columns
// in the order of a row of values.
func Parse(sql string, names []string) *Predicate {
	p := parser{tokens: token.FindAllString(sql, -1), names: names}
	parsed := &Predicate{}
	for _, t := range p.tokens {
		if at := p.column(t); at >= 0 && !parsed.Mentions(at) {
			parsed.Columns = append(parsed.Columns, at)
		} else if text, ok := literal(t); ok {
			parsed.Texts = append(parsed.Texts, text)
		}
	}
	if t := p.disjunction(); !p.failed && len(p.tokens) == 0 {
		parsed.test = t
	}
	return parsed
}

type parser struct {
	tokens, names []string
	failed        bool
}

func (p *parser) column(token string) int {
	return slices.IndexFunc(p.names, func(name string) bool { return strings.EqualFold(name, strings.Trim(token, "`\"")) })
}

func (p *parser) next() (token string) {
	if len(p.tokens) > 0 {
		token, p.tokens = p.tokens[0], p.tokens[1:]
	}
	return token
}

func (p *parser) accept(word string) bool {
	found := len(p.tokens) > 0 && strings.EqualFold(p.tokens[0], word)
	if found {
		p.next()
	}
	return found
}

func (p *parser) expect(word string) { p.failed = !p.accept(word) || p.failed }

func (p *parser) disjunction() test {
	t := p.conjunction()
	for p.accept("OR") {
		t = or(t, p.conjunction())
	}
	return t
}

func (p *parser) conjunction() test {
	t := p.condition()
	for p.accept("AND") {
		t = and(t, p.condition())
	}
	return t
}

func (p *parser) condition() test {
	switch {
	case p.accept("NOT"):
		return not(p.condition())
	case p.accept("("):
		defer p.expect(")")
		return p.disjunction()
	}
	left := p.operand()
	is := p.accept("IS")
	negated := p.accept("NOT")
	var t test
	if is {
		right := p.operand()
		equal := compare(left, "=", right)
		t = func(row []value.Value) Truth {
			if outcome := equal(row); outcome != Null {
				return outcome
			}
			return truthOf(left(row) == right(row))
		}
	} else {
		t = p.comparison(left)
	}
	if negated {
		return not(t)
	}
	return t
}

func (p *parser) comparison(left operand) test {
	switch {
	case p.accept("BETWEEN"):
		low := compare(left, ">=", p.operand())
		p.expect("AND")
		return and(low, compare(left, "<=", p.operand()))
	case p.accept("IN"):
		p.expect("(")
		t := compare(left, "=", p.operand())
		for p.accept(",") {
			t = or(t, compare(left, "=", p.operand()))
		}
		p.expect(")")
		return t
	case len(p.tokens) > 0 && comparisons[p.tokens[0]] != nil:
		return compare(left, p.next(), p.operand())
	default:
		return compare(left, "<>", constant(value.OfInt(0)))
	}
}

var keywords = map[string]value.Value{"NULL": {}, "TRUE": value.OfBool(true), "FALSE": value.OfBool(false)}

func (p *parser) operand() operand {
	t := p.next()
	word := strings.ToUpper(t)
	if v, ok := keywords[word]; ok {
		return constant(v)
	}
	if (word == "LENGTH" || word == "CHAR_LENGTH") && p.accept("(") {
		defer p.expect(")")
		return length(p.operand())
	}
	if at := p.column(t); at >= 0 {
		return func(row []value.Value) value.Value { return row[at] }
	}
	if text, ok := literal(t); ok {
		return constant(value.OfString(text))
	}
	if n, err := strconv.ParseInt(t, 10, 64); err == nil {
		return constant(value.OfInt(n))
	}
	f, err := strconv.ParseFloat(t, 64)
	p.failed = p.failed || err != nil
	return constant(value.OfFloat(f))
}

func literal(token string) (text string, ok bool) {
	if len(token) < 2 || token[0] != '\'' {
		return "", false
	}
	return strings.ReplaceAll(token[1:len(token)-1], "''", "'"), true
}

func constant(v value.Value) operand { return func([]value.Value) value.Value { return v } }

func length(of operand) operand {
	return func(row []value.Value) value.Value {
		v := of(row)
		if v.IsNull() {
			return v
		}
		return value.OfInt(int64(utf8.RuneCountInString(v.String())))
	}
}
