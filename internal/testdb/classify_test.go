package testdb

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestClassify(t *testing.T) {
	for sql, want := range map[string]string{
		"INSERT INTO `a` (`x`) VALUES (1) ON DUPLICATE KEY UPDATE x = 1": "INSERT a",
		`/* hint */ update "s"."a" SET x = b.x FROM b`:                   "UPDATE a",
		`DELETE FROM a WHERE id IN (SELECT id FROM b)`:                   "DELETE a",
		`SELECT * FROM (SELECT * FROM a) x JOIN b JOIN a FOR UPDATE`:     "SELECT a b",
		`SELECT 'it''s (DELETE FROM b)' FROM a`:                          "SELECT a",
		`WITH t AS (SELECT id FROM b) DELETE FROM a`:                     "DELETE a",
		`WITH t AS (UPDATE a SET x = 1 RETURNING id) SELECT * FROM t`:    "UPDATE a",
		`SAVEPOINT sp1`: "SAVEPOINT",
	} {
		assert.Equal(t, []string{want}, Statements{newStatement(sql, 0, nil)}.Summary(), sql)
	}
}
