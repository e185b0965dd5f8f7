package write

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gorm-cascade/cascade/internal/model/modeltest"
	"github.com/gorm-cascade/cascade/internal/value"
)

func TestTemporaryValuesFitTheirColumn(t *testing.T) {
	type Seat struct {
		ID     int
		Row    int8
		Number uint8
		Code   string `gorm:"size:1"`
		Mail   string
		Class  string `gorm:"type:enum('a','b');check:class <> 'c'"`
	}
	table := modeltest.Tree(t, &Seat{}).Root.Table
	// offers returns the first values of each family, for a row that holds the least of those in use.
	offers := func(column string, least, greatest value.Value, from, n int64) (all [][]string) {
		var used bounds
		used.include(greatest)
		used.include(least)
		for _, family := range familiesFor(table.Column(column), value.Storage{}, least) {
			var values []string
			for i := from; i < from+n; i++ {
				if v, exists := family(used, least, i); exists {
					values = append(values, v.String())
				}
			}
			all = append(all, values)
		}
		return all
	}
	a, mail := value.OfString("a"), value.OfString("ann@example.com")

	assert.Equal(t, [][]string{{"127"}, {"-127", "-126"}, {"-128"}, nil, nil}, offers("row", value.OfInt(-127), value.OfInt(126), 0, 2))
	assert.Equal(t, [][]string{nil, {"0", "1"}, nil, nil, nil}, offers("number", value.OfInt(0), value.OfInt(255), 0, 2))
	assert.Equal(t, [][]string{{"9"}, {"j", "k"}, {"J", "K"}}, offers("code", a, a, 9, 2))
	assert.Equal(t, [][]string{{"01n@example.com"}, {"knn@example.com"}, {"Knn@example.com"}}, offers("mail", mail, mail, 10, 1))
	assert.Equal(t, [][]string{{"120"}, {"60", "40"}}, offers("row", value.OfInt(80), value.OfInt(100), 0, 2)[3:])
	assert.Equal(t, []string{"2024-03-01"}, offers("mail", value.OfString("2024-01-31"), value.OfString("2024-02-29T00:00:00Z"), 0, 1)[0])
	assert.Equal(t, []string{"a", "b", "c"}, offers("class", a, a, 0, 4)[0])
}

func TestASecretIsHiddenAlsoWhereItIsCutShort(t *testing.T) {
	assert.Equal(t, "entry '[redacted]'", hide("entry 'pin'", "pin"))
	assert.Equal(t, "entry '[redacted]...'", hide("entry 'correct horse...'", "correct horse battery"))
	assert.Equal(t, "incorrect key", hide("incorrect key", "correcthorse"))
	assert.Equal(t, "entry ''", hide("entry ''", ""))
}
