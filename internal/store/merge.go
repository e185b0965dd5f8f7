package store

import (
	"database/sql"
	"slices"
	"strconv"
	"strings"

	"github.com/gorm-cascade/cascade/internal/model"
)

// On PostgreSQL several writes go as the parts of one WITH. Its query reads them one after
// the other, which is what makes them run in order.

const (
	// maxMergedRows is where a round trip stops mattering beside a statement's own work.
	maxMergedRows = 256
	// maxMerged keeps the statement under the size of a message.
	maxMerged = 12
)

func (p *built) verb() string {
	verb, _, _ := strings.Cut(p.sql, " ")
	return verb
}

// canMerge reports whether p acts in a WITH as it does by itself.
func (s *Session) canMerge(p *member) bool {
	if verb := p.verb(); verb != inserts.verb && verb != updates.verb && verb != deletes.verb {
		return false
	}
	_, understood := renumber(p.sql, 0)
	return understood && p.pool == s.call.Statement.ConnPool && s.cleared(tableOf(p.stmt, p.table)) &&
		(p.returned != nil || !strings.Contains(p.sql, "RETURNING"))
}

// canFollow reports whether next can be the last part of a WITH that has the others.
func (s *Session) canFollow(others []*member, next *member) bool {
	params := len(next.args)
	for _, other := range others {
		params += len(other.args)
		if other.verb() == deletes.verb {
			// The database's own cascades come last, too late to free a unique value.
			if next.verb() != deletes.verb && slices.ContainsFunc(s.tree.Inside, leftToDatabase) {
				return false
			}
		} else if next.verb() != inserts.verb && tableOf(next.stmt, next.table) == tableOf(other.stmt, other.table) {
			// It would pass over a row that the other has written.
			return false
		}
	}
	// It would not see there what the others have written.
	return len(others) < maxMerged && params <= s.maxParams && (len(others) == 0 || !readsTables(next.sql))
}

// readsTables reports whether a write has a subquery, or joins another table than one of arrays.
func readsTables(query string) bool {
	query = strings.ToUpper(strings.TrimPrefix(query, "DELETE FROM"))
	if strings.Count(query, "FROM ") > strings.Count(query, "FROM UNNEST(") || strings.Contains(query, "USING ") {
		return true
	}
	for inside := range strings.SplitSeq(query, "(") {
		inside = strings.TrimSpace(inside)
		for _, keyword := range []string{"SELECT", "WITH", "TABLE"} {
			if strings.HasPrefix(inside, keyword) {
				return true
			}
		}
	}
	return false
}

func leftToDatabase(edge *model.Edge) bool { return edge.OnDelete == model.NoAction }

// renumber moves the placeholders of a statement behind that many others.
func renumber(query string, behind int) (string, bool) {
	return replacePlaceholders(query, '$', func(out []byte, number int) []byte {
		return strconv.AppendInt(append(out, '$'), int64(behind+number), 10)
	})
}

// mergedSQL returns a statement whose rows hold the number of a member, a count of its rows,
// and then a column for each one that any member returns.
func mergedSQL(members []*member) (query string, args []any, width int) {
	var text sqlText
	text.Grow(typicalBytes * len(members))
	for i, m := range members {
		if i == 0 {
			text.add("WITH ")
		} else {
			text.add(", ")
		}
		body, _ := renumber(m.sql, len(text.vars))
		text.add(partName(i), " AS (", body)
		if m.returned == nil {
			text.add(" RETURNING 1")
		}
		text.add(")")
		text.vars, width = append(text.vars, m.args...), width+len(m.returned)
	}

	// This branch has no row. It gives the NULLs of the others their types.
	text.add(" SELECT 0,0")
	for i, m := range members {
		for _, c := range m.returned {
			text.add(",(SELECT ", c.Quoted, " FROM ", partName(i), ")")
		}
	}
	text.add(" WHERE false")

	before := 0
	for i, m := range members {
		count := "1"
		if m.returned == nil {
			count = "count(*)"
		}
		text.add(" UNION ALL SELECT ", strconv.Itoa(i), ",", count, strings.Repeat(",NULL", before))
		for _, c := range m.returned {
			text.add(",", c.Quoted)
		}
		before += len(m.returned)
		text.add(strings.Repeat(",NULL", width-before), " FROM ", partName(i))
	}
	return text.String(), text.vars, width
}

func partName(i int) string { return "cascade_write" + strconv.Itoa(i) }

// sendMerged sends the members as one statement, and gives each its outcome.
func (s *Session) sendMerged(members []*member) error {
	const leading = 2 // the member and the count
	query, args, width := mergedSQL(members)

	var number, count int64
	head := slices.Repeat([]any{ignoredCell{}}, leading+width)
	head[0], head[1] = &number, &count
	scanners, at := make([]*scanner, len(members)), leading
	for i, m := range members {
		if m.returned != nil {
			names := make([]string, len(head))
			at += copy(names[at:], m.returned.Names())
			scanners[i] = s.scannerFor(m.table, names)
		}
	}

	err := ask(s.call.Statement, func(rows *sql.Rows) error {
		for rows.Next() {
			if err := rows.Scan(head...); err != nil {
				return err
			}
			m := members[number]
			m.affected += count
			if m.returned != nil && m.err == nil {
				m.err = m.each(scanners[number], rows)
			}
		}
		return nil
	}, query, args...)
	for _, m := range members {
		m.merged = true
		if err != nil {
			m.affected, m.err = 0, err
		}
	}
	return err
}
