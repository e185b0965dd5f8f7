package boundary

import (
	"regexp"
	"slices"
	"strings"

	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/dialect"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/predicate"
)

// declaredIndex is an index, unique or not, as its columns' tags add up to it.
type declaredIndex struct {
	model.Index
	name   string
	unique bool
}

// readIndexes reads the unique indexes and the checks from the tags itself, because
// Schema.ParseIndexes writes to fields that other goroutines are reading.
func readIndexes(t *model.Table, d *dialect.Dialect) {
	var all []*declaredIndex
	for _, c := range t.Columns {
		if c.Unique {
			all = append(all, &declaredIndex{Index: model.Index{Columns: model.Columns{c}}, unique: true})
		}
		if check := c.TagSettings["CHECK"]; check != "" {
			t.Checks = append(t.Checks, predicate.Parse(checkName.ReplaceAllString(check, ""), t.DBNames))
		}
		for setting := range strings.SplitSeq(c.Tag.Get("gorm"), ";") {
			kind, argument, _ := strings.Cut(strings.TrimSpace(setting), ":")
			if kind = strings.ToLower(kind); kind != "index" && kind != "uniqueindex" {
				continue
			}
			name, rest, _ := strings.Cut(argument, ",")
			options := schema.ParseTagSetting(rest, ",")
			if name == "" {
				if name = "," + options["COMPOSITE"]; name == "," {
					name = ":" + c.DBName
				}
			}
			at := slices.IndexFunc(all, func(x *declaredIndex) bool { return strings.EqualFold(x.name, name) })
			if at < 0 {
				at, all = len(all), append(all, &declaredIndex{name: name})
			}
			all[at].unique = all[at].unique || kind == "uniqueindex"
			all[at].add(t, c, options, d)
		}
	}
	for _, x := range all {
		if !x.unique {
			continue
		}
		x.Reads = x.Columns.With(x.Reads...)
		t.Indexes = append(t.Indexes, &x.Index)
		if x.Where == nil && x.Computed == nil {
			t.Uniques = append(t.Uniques, x.Columns)
		}
		if sources := onSources(t, x.Index); sources != nil {
			t.Indexes = append(t.Indexes, sources)
		}
	}
}

// onSources returns an index with generated columns as one on the columns that those are made of.
// For any other it returns nil.
func onSources(t *model.Table, x model.Index) *model.Index {
	declared := x.Columns
	for _, c := range declared {
		if expression := generatedAs.FindStringSubmatch(c.TagSettings["TYPE"]); expression != nil {
			sources := compute(t, &x, expression[1])
			x.Columns = x.Columns.Where(func(other *model.Column) bool { return other != c }).With(sources...)
			x.Reads = x.Reads.With(sources...)
		}
	}
	if slices.Equal(x.Columns, declared) || len(x.Columns) == 0 && x.Where == nil {
		return nil
	}
	return &x
}

// compute gives x an expression, and returns the columns that its value is made of. One that is NULL
// unless a condition holds makes the index partial, which is the only way on MySQL.
func compute(t *model.Table, x *model.Index, expression string) model.Columns {
	if parts := nullUnless.FindStringSubmatch(expression); parts != nil && x.Where == nil {
		x.Where = predicate.Parse(parts[1]+parts[3], t.DBNames)
		x.Reads, expression = x.Reads.With(mentionedIn(t, x.Where)...), parts[2]+parts[4]
	}
	sources := mentionedIn(t, predicate.Parse(expression, t.DBNames))
	x.Computed = x.Computed.With(sources...)
	return sources
}

func mentionedIn(t *model.Table, p *predicate.Predicate) model.Columns {
	return t.Columns.Where(func(c *model.Column) bool { return p.Mentions(c.Index) })
}

var (
	checkName   = regexp.MustCompile(`^[\w-]*,`)
	nullUnless  = regexp.MustCompile(`(?is)^[\s(]*(?:CASE\s+WHEN\s(.+?)\sTHEN\s+(\S+)(?:\s+ELSE\s+NULL)?\s+END|IF\s*\((.+),([^,]+),\s*NULL)[\s)]*$`)
	generatedAs = regexp.MustCompile(`(?is)\bAS\s*(\(.*\))`)
	caseOfField = regexp.MustCompile(`(?i)^[\s(]*(lower|upper)\s*\(\s*["` + "`" + `]?\w+["` + "`" + `]?[\s)]+$`)
)

func (x *declaredIndex) add(t *model.Table, c *model.Column, options map[string]string, d *dialect.Dialect) {
	x.unique = x.unique || options["UNIQUE"] != "" || strings.EqualFold(options["CLASS"], "unique")
	x.NullsEqual = x.NullsEqual || strings.Contains(strings.ToUpper(options["OPTION"]), "NULLS NOT DISTINCT")
	if where := options["WHERE"]; where != "" && !d.IndexesAllRows {
		x.Where = predicate.Parse(where, t.DBNames)
		x.Reads = x.Reads.With(mentionedIn(t, x.Where)...)
	}

	columns, spelling := model.Columns{c}, model.Spelling{Collation: options["COLLATE"]}
	if expression := options["EXPRESSION"]; expression != "" {
		inside := mentionedIn(t, predicate.Parse(expression, t.DBNames))
		if function := caseOfField.FindStringSubmatch(expression); function != nil {
			spelling.Function = strings.ToLower(function[1])
		} else if inside = compute(t, &x.Index, expression); inside == nil {
			x.Computed = x.Computed.With(c)
		}
		if inside != nil {
			columns = inside
		}
	}
	x.Columns = x.Columns.With(columns...)
	if spelling != (model.Spelling{}) {
		if x.Spellings == nil {
			x.Spellings = map[*model.Column]model.Spelling{}
		}
		x.Spellings[columns[0]] = spelling
	}
}
