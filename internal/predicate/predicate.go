// Package predicate evaluates the simple SQL conditions that models declare in checks and
// partial indexes. What it cannot read is Unknown, and left to the database.
package predicate

import (
	"cmp"
	"slices"

	"github.com/gorm-cascade/cascade/internal/value"
)

// Truth is the outcome of a condition.
type Truth uint8

// The outcomes. AND takes the lowest of its sides, and OR the highest.
const (
	False Truth = iota
	Null
	Unknown
	True
)

// Predicate is a condition on one row.
type Predicate struct {
	// Columns holds the positions, in a row of values, of the columns that it mentions.
	Columns []int
	// Texts holds the string literals in it.
	Texts []string
	test  test
}

type test func(row []value.Value) Truth

// Of returns the outcome for a full row of values.
func (p *Predicate) Of(row []value.Value) Truth {
	if p.test == nil {
		return Unknown
	}
	return p.test(row)
}

// Mentions reports whether the condition reads the column at that position.
func (p *Predicate) Mentions(column int) bool { return slices.Contains(p.Columns, column) }

func truthOf(holds bool) Truth {
	if holds {
		return True
	}
	return False
}

func not(t test) test {
	return func(row []value.Value) Truth {
		return [...]Truth{False: True, Null: Null, Unknown: Unknown, True: False}[t(row)]
	}
}

func and(a, b test) test { return func(row []value.Value) Truth { return min(a(row), b(row)) } }

func or(a, b test) test { return func(row []value.Value) Truth { return max(a(row), b(row)) } }

type operand func(row []value.Value) value.Value

var comparisons = map[string]func(order int) bool{
	"=":  func(order int) bool { return order == 0 },
	"<>": func(order int) bool { return order != 0 },
	"!=": func(order int) bool { return order != 0 },
	"<":  func(order int) bool { return order < 0 },
	"<=": func(order int) bool { return order <= 0 },
	">":  func(order int) bool { return order > 0 },
	">=": func(order int) bool { return order >= 0 },
}

func compare(left operand, operator string, right operand) test {
	holds := comparisons[operator]
	return func(row []value.Value) Truth {
		a, b := left(row), right(row)
		x, xIsNumber := number(a)
		y, yIsNumber := number(b)
		switch {
		case a.IsNull() || b.IsNull():
			return Null
		case a.Kind() == b.Kind() && a.Kind() != value.Float && a.Kind() != value.Uint && a.Kind() < value.Opaque:
			return truthOf(holds(value.Compare(a, b)))
		case xIsNumber && yIsNumber:
			return truthOf(holds(cmp.Compare(x, y)))
		default:
			return Unknown
		}
	}
}

func number(v value.Value) (float64, bool) {
	if v.Kind() == value.Float {
		return v.Float(), true
	}
	return float64(v.Int()), v.Kind() == value.Int || v.Kind() == value.Bool
}
