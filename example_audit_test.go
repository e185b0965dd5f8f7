package cascade_test

import (
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// OnChanges fills an outbox in the call's own transaction.
func ExampleConfig_onChanges() {
	db := shopDB(cascade.Config{OnChanges: func(tx *gorm.DB, changes cascade.Changes) error {
		for _, c := range changes {
			event := fmt.Sprintf("%s/%v:%s:%s", c.RootTable, c.Root["id"], c.Op, c.Table)
			if err := tx.Exec("INSERT INTO outbox (event) VALUES (?)", event).Error; err != nil {
				return err
			}
		}
		return nil
	}})
	must(db.Exec("CREATE TABLE outbox (event TEXT)").Error)

	order := Order{ID: 1, Status: "new", Lines: []Line{{Product: "pot", Qty: 1}}}
	must(db.Scopes(cascade.Enable()).Save(&order).Error)
	must(db.Scopes(cascade.Enable()).Save(&order).Error) // writes nothing
	printColumn(db, "SELECT event FROM outbox")
	// Output: [orders/1:insert:lines]
}

// The tag secret keeps a column's values out of reports.
func Example_secret() {
	type Account struct {
		ID    uint
		Email string
		Token string `cascade:"secret"`
	}
	db := tablesFor(&Account{})

	var changes cascade.Changes
	must(db.Scopes(cascade.Enable(cascade.Report(&changes))).Create(&Account{Email: "a@example.com", Token: "t0ken"}).Error)
	fmt.Println(changes)
	// Output: + insert accounts(id=1) at Account: email="a@example.com", token="[redacted]"
}

func ExampleError() {
	db := shopDB()

	order := Order{Status: "new", Lines: []Line{{Product: "pot"}, {ID: 2}}} // line 2 is order 1's
	err := db.Scopes(cascade.Aggregate()).Create(&order).Error

	var refusal *cascade.Error
	if errors.As(err, &refusal) {
		fmt.Println(errors.Is(refusal.Kind, cascade.ErrForeignChild), refusal.Place)
	}
	// Output: true Order.Lines[1]
}
