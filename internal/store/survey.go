package store

import (
	"slices"
	"strconv"
	"strings"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Which tables may have their writes merged is asked in each call, because a migration or
// another tenant's schema can bring a trigger or a rule. The question rides on the statement
// that locks or inserts the roots, so it takes no round trip.

// surveyAlias names the extra column that holds the answer.
const surveyAlias = "cascade_survey"

func (s *Session) mayMerge() bool {
	return s.Dialect.MergeSurvey != "" && s.tree != nil && len(s.tree.Inside) > 0 && isBare(s.call.Statement.ConnPool)
}

// mergesWrites reports whether it is worth holding back the first of that many writes.
func (s *Session) mergesWrites(writes int) bool {
	// Asking by itself takes the round trip that merging two would save.
	if s.lacksSurvey() && writes > 2 {
		s.failure = s.askSurvey()
	}
	return s.survey != ""
}

func (s *Session) lacksSurvey() bool { return s.survey == "" && s.mayMerge() }

func (s *Session) askSurvey() error {
	return askOne(s.call.Statement, &s.survey, "SELECT "+s.surveySQL(1), s.surveyed())
}

// cleared reports whether the survey has found nothing that watches a table.
func (s *Session) cleared(table string) bool {
	at := slices.Index(s.tableNames(), table)
	return at >= 0 && at < len(s.survey) && s.survey[at] == '1'
}

// MaySkipRows reports whether a trigger, a rule or a policy may keep a write from some rows of t.
func (s *Session) MaySkipRows(t *model.Table) (bool, error) {
	var err error
	switch {
	case s.Dialect.TriggersQuery != "":
		if !s.triggers.Valid {
			err = askOne(s.call.Statement, &s.triggers, s.Dialect.TriggersQuery)
		}
		return s.triggers.Bool, err
	case s.Dialect.MergeSurvey == "":
		return false, nil
	case s.lacksSurvey():
		err = s.askSurvey()
	}
	return s.redirected || !s.cleared(s.nameOf(t)), err
}

// withSurvey returns the SQL and arguments of a built query, with the survey as one more
// column if this is the statement to carry it.
func (s *Session) withSurvey(stmt *gorm.Statement) (query string, args []any) {
	query, end := stmt.SQL.String(), 0
	if list, ours := stmt.Clauses["RETURNING"].Expression.(*returningList); ours {
		end = list.end
	} else if list, ours := stmt.Clauses["SELECT"].Expression.(*selectList); ours && stmt.Clauses["FOR"].Expression != nil {
		end = list.end
	}
	if end == 0 || s.NothingToMerge || !s.lacksSurvey() {
		return query, stmt.Vars
	}
	args = append(slices.Clip(stmt.Vars), s.surveyed())
	return query[:end] + "," + s.surveySQL(len(args)) + " AS " + surveyAlias + query[end:], args
}

func (s *Session) surveySQL(param int) string {
	return strings.Replace(s.Dialect.MergeSurvey, "%s", "$"+strconv.Itoa(param), 1)
}

// surveyed returns the argument of the survey.
func (s *Session) surveyed() string {
	var names array
	for _, name := range s.tableNames() {
		names.add(value.OfString(name))
	}
	return names.literal()
}
