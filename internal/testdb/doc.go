// Package testdb runs a test on every database at hand, each time in an empty
// scratch area, so that any number of tests can share the same servers.
//
//	func TestRename(t *testing.T) {
//		testdb.Run(t, func(t *testing.T, db *testdb.DB) {
//			db.Migrate(&Order{}, &Item{})
//			order := Order{Items: []Item{{Name: "old"}}}
//			require.NoError(t, db.Create(&order).Error)
//
//			order.Items[0].Name = "new"
//			sent := db.Record(func() {
//				require.NoError(t, db.Scopes(cascade.Aggregate()).Save(&order).Error)
//			})
//
//			assert.Len(t, sent.Writes().On("items"), 1)
//			assert.Equal(t, []string{"1|new"}, db.Rows("SELECT id, name FROM items"))
//		})
//	}
//
// SQLite needs no server. The environment names the others, and
// scripts/servers.sh starts them:
//
//	CASCADE_POSTGRES_DSN          PostgreSQL
//	CASCADE_MYSQL_DSN             MySQL or MariaDB
//	CASCADE_POSTGRES_REPLICA_DSN  a streaming replica, for [OpenReplicated]
//	CASCADE_PGBOUNCER_DSN         PgBouncer, used when CASCADE_DATABASES names it
//	CASCADE_DATABASES             only these: sqlite,postgres,mysql,pgbouncer
//	CASCADE_REQUIRE_SERVERS       if set, a missing DSN is a failure
//
// With -tags glebarez, CASCADE_DATABASES=glebarez selects SQLite through the pure-Go driver.
package testdb
