package waves_test

import (
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestAWaveIsOneStatementThatWritesInOrder(t *testing.T) {
	run(t, func(t *testing.T, c *cellar) {
		crate := c.edit()
		require.NoError(t, c.aggregate().Save(crate).Error)
		require.Len(t, c.sent, 1)
		c.holds(asEdited)
		require.Equal(t, []string{fmt.Sprint(crate.Bottles[2].ID), crate.Labels[0].ID},
			c.Rows("SELECT CAST(id AS text) FROM bottles WHERE wine = 'cava' UNION ALL SELECT CAST(id AS text) FROM labels"))

		require.NoError(t, c.aggregate().Delete(crate).Error)
		require.Len(t, c.sent, 2)
		c.holds("")
	})
}

func TestOnlyATrackedSaveWithWritesToMergeLooksForTriggers(t *testing.T) {
	run(t, func(t *testing.T, c *cellar) {
		crates := cascade.NewRepository[Crate](c.DB.DB)
		require.NoError(t, crates.Attach(c.crate))
		c.crate.Bottles[0].Wine = "sherry"
		require.NoError(t, crates.Save(t.Context(), c.crate))
		require.Zero(t, c.surveys)

		require.NoError(t, crates.Save(t.Context(), c.edit()))
		require.Equal(t, 1, c.surveys)
		require.Len(t, c.sent, 2)
		c.holds(asEdited)
	})
}

func TestEachPartIsCounted(t *testing.T) {
	run(t, func(t *testing.T, c *cellar) {
		crates := cascade.NewRepository[Crate](c.DB.DB)
		require.NoError(t, crates.Attach(c.crate))
		c.SQL("DELETE FROM bottles WHERE wine = 'rose'")

		err := crates.Save(t.Context(), c.edit())
		require.ErrorIs(t, err, cascade.ErrConflict)
		require.ErrorContains(t, err, "Crate.Bottles[1]")
		require.Len(t, c.sent, 1)
		c.holds("1red 2white old")
	})
}

func TestARefusalNamesWhatMayHaveCausedIt(t *testing.T) {
	for name, test := range map[string]struct {
		spoil       func(*cellar)
		code, place string
	}{
		"in a table with one write": {
			func(c *cellar) { c.SQL("ALTER TABLE labels ADD CHECK (text = '')") },
			"23514", "cascade: inserting Crate.Labels[0]: ",
		},
		"in a table with several": {
			func(c *cellar) { c.crate.Bottles[2].Slot = 2 },
			"23505", "cascade: updating Crate.Bottles[1], or inserting Crate.Bottles[2]: ",
		},
		"in a table outside": {
			func(c *cellar) {
				c.SQL("CREATE TABLE sales (bottle_id bigint REFERENCES bottles)")
				c.SQL("INSERT INTO sales SELECT id FROM bottles")
			},
			"23503", "cascade: deleting Crate.Bottles: ",
		},
		"in no table": {
			func(c *cellar) { c.crate.Labels[0].Text = "far too long" },
			"22001", "inserting Crate.Labels[0]",
		},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, c *cellar) {
				crate := c.edit()
				test.spoil(c)
				err := c.aggregate().Save(crate).Error
				var cause *pgconn.PgError
				require.ErrorAs(t, err, &cause)
				require.Equal(t, test.code, cause.Code)
				require.ErrorContains(t, err, test.place)
				require.Len(t, c.sent, 1)
				require.Zero(t, crate.Bottles[2].ID)
				c.holds(asStored)
			})
		})
	}
}

func TestARefusalIsTranslated(t *testing.T) {
	run(t, func(t *testing.T, c *cellar) {
		c.edit().Bottles[2].Slot = 2
		require.ErrorIs(t, c.aggregate().Save(c.crate).Error, gorm.ErrDuplicatedKey)
		require.Len(t, c.sent, 1)
	}, testdb.WithGORM(gorm.Config{TranslateError: true}))
}

// Each of these is added while the pool is open, after a call that merged its writes.
func TestTablesThatWouldNoticeAreWrittenAlone(t *testing.T) {
	const note = "INSERT INTO seen SELECT count(*) FROM labels"
	for name, ddl := range map[string][]string{
		"trigger": {
			"CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN " + note + "; RETURN NULL; END $$",
			"CREATE TRIGGER note AFTER DELETE ON bottles FOR EACH ROW EXECUTE FUNCTION note()",
		},
		"rule": {"CREATE RULE note AS ON DELETE TO bottles DO ALSO " + note},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, c *cellar) {
				c.SQL("CREATE TABLE seen (labels int)")
				for _, statement := range ddl {
					c.SQL(statement)
				}
				require.NoError(t, c.aggregate().Save(c.edit()).Error)
				c.holds(asEdited)
				require.Equal(t, []string{"0"}, c.Rows("SELECT labels FROM seen"), "the label comes after the delete")
			})
		})
	}
}

func TestAPolicySeesTheWritesBeforeIt(t *testing.T) {
	run(t, func(t *testing.T, c *cellar) {
		role := c.Rows("SELECT 'cascade_' || md5(CAST(random() AS text))")[0]
		c.SQL("CREATE ROLE " + role)
		defer c.SQL("DROP ROLE " + role)
		defer c.SQL("DROP OWNED BY " + role)
		for _, objects := range []string{"SCHEMA", "ALL TABLES IN SCHEMA", "ALL SEQUENCES IN SCHEMA"} {
			c.SQL("GRANT ALL ON " + objects + " " + c.Schema + " TO " + role)
		}
		c.SQL("ALTER TABLE labels ENABLE ROW LEVEL SECURITY")
		c.SQL("CREATE POLICY renamed ON labels USING (true) WITH CHECK (crate_id IN (SELECT id FROM crates WHERE name = 'new'))")

		require.NoError(t, c.Transaction(func(tx *gorm.DB) error {
			require.NoError(t, tx.Exec("SET LOCAL ROLE "+role).Error)
			return tx.Scopes(cascade.Aggregate()).Save(c.edit()).Error
		}))
		c.holds(asEdited)
	})
}
