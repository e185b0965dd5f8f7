package ownership_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// A Crew lets go of those who leave, unless their own hook objects.
type Crew struct {
	ID    uint
	Hands []Hand `cascade:"onDelete:setNull"`
}

type Hand struct {
	ID     uint
	CrewID *uint
	Bound  bool
}

func (*Hand) BeforeUpdate(tx *gorm.DB) error {
	tx.Statement.AddClause(clause.Where{Exprs: []clause.Expression{clause.Eq{Column: "bound", Value: false}}})
	return nil
}

func TestDetachingObeysTheHooksCondition(t *testing.T) {
	trial.Run(t, []any{&Crew{}, &Hand{}}, func(t *trial.T) {
		t.Each(trial.Aggregate, "an orphan", func(t *trial.T) {
			c := &Crew{Hands: []Hand{{Bound: true}, {}}}
			t.Create(c)
			c.Hands = c.Hands[:1]
			t.Settles(c)
			t.Want("SELECT bound FROM hands WHERE crew_id IS NULL", "0")
			c.Hands = []Hand{}
			t.Refuses(cascade.ErrConflict, trial.Save, c)
		})
		t.Each(trial.Both, "the child of a deleted parent", func(t *trial.T) {
			c := &Crew{Hands: []Hand{{}, {Bound: true}}}
			t.Create(c)
			t.Refuses(cascade.ErrConflict, trial.Delete, c)
			require.NotNil(t, c.Hands[0].CrewID)
		})
	}, trial.WithoutForeignKeys())
}
