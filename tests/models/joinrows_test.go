package models_test

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Student struct {
	ID   int
	Name string
}

func TestJoinModelThatIsAlsoAHasMany(t *testing.T) {
	{
		type Enrolment struct {
			CourseID  int `gorm:"primaryKey"`
			StudentID int `gorm:"primaryKey"`
			Grade     int
		}
		type Course courseOf[Enrolment]
		t.Run("keyed by the pair", enrolments[Course, Enrolment]{}.test)
	}
	{
		type Enrolment struct{ ID, CourseID, StudentID, Grade int }
		type Course courseOf[Enrolment]
		t.Run("own id", enrolments[Course, Enrolment]{}.test)
	}
	{
		type Enrolment struct {
			gorm.Model
			CourseID, StudentID, Grade int
		}
		type Course courseOf[Enrolment]
		t.Run("own id and soft delete", enrolments[Course, Enrolment]{live: " WHERE deleted_at IS NULL"}.test)
	}
}

type courseOf[Enrolment any] struct {
	ID         int
	Students   []Student `gorm:"many2many:enrolments"`
	Enrolments []Enrolment
}

// enrolments tests a course C whose join model is E.
type enrolments[C, E any] struct{ live string }

func (e enrolments[C, E]) test(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		require.NoError(t, db.SetupJoinTable(new(C), "Students", new(E)))
		db.Migrate(new(C), new(E))
		eachVariant(t, db, []string{"enrolments", "students", "courses"}, e.run)
	})
}

func (e enrolments[C, E]) run(t *testing.T, v variant) {
	require.NoError(t, v.SetupJoinTable(new(C), "Students", new(E)))
	students := make([]Student, v.rows+2)
	must(t, v.Create(students))
	byLink, byRow := students[v.rows], students[v.rows+1]

	value := new(C)
	course := node{reflect.ValueOf(value).Elem()}
	linked := course.field("Students").Addr().Interface().(*[]Student)
	rows := course.field("Enrolments").Addr().Interface().(*[]E)
	enrol := func(student Student, grade int64) (row E) {
		fields := node{reflect.ValueOf(&row).Elem()}
		fields.field("StudentID").SetInt(int64(student.ID))
		fields.field("Grade").SetInt(grade)
		return row
	}
	grades := map[Student]int{}
	save := func(step string, written int) {
		t.Helper()
		sent := v.save(value)
		var want []string
		for student, grade := range grades {
			want = append(want, fmt.Sprint(student.ID, "|", grade))
		}
		require.ElementsMatch(t, want, v.Rows("SELECT student_id, grade FROM enrolments"+e.live), "%s:\n%s", step, sent)
		require.Equal(t, written, sent.On("enrolments").RowsWritten(), "%s:\n%s", step, sent)
		v.requireUnchanged(value)
	}

	for _, student := range students[:v.rows] {
		*linked, *rows, grades[student] = append(*linked, student), append(*rows, enrol(student, 1)), 1
	}
	save("create from both lists", v.rows)

	must(t, v.aggregate().First(value))
	for i, row := range course.children("Enrolments") {
		row.field("Grade").SetInt(2)
		grades[students[i]] = 2
	}
	save("edit the extra column", v.rows)

	*linked, grades[byLink] = append(*linked, byLink), 0
	*rows, grades[byRow] = append(*rows, enrol(byRow, 3)), 3
	save("add to each list", 2)

	*linked = slices.DeleteFunc(*linked, func(s Student) bool { return s == students[0] })
	*rows = slices.Delete(*rows, 1, 2)
	delete(grades, students[0])
	delete(grades, students[1])
	save("remove from each list", 2)

	*linked, *rows, grades[students[0]] = append(*linked, students[0]), append(*rows, enrol(students[0], 4)), 4
	save("link again in both lists", 1)
	assert.Len(t, v.Rows("SELECT grade FROM enrolments WHERE student_id = ?", students[0].ID), 1, "one row for each pair")

	must(t, v.aggregate().Delete(value))
	assert.Zero(t, v.Count("enrolments"))
}
