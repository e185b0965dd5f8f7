// Httpapi serves orders as JSON on the loopback interface. A PUT saves a whole
// order, and every write leaves an event in an outbox.
//
//	go run ./examples/httpapi                  # on in-memory SQLite
//	go run ./examples/httpapi -postgres "$DSN" # creates its tables there
//
//	curl 127.0.0.1:8080/orders --json '{"status":"new","lines":[{"product":"tea","qty":1}]}'
//	curl 127.0.0.1:8080/orders/1 -X PUT --json '{"version":1,"status":"paid","warehouse":1,"tags":[{"name":"gift"}]}'
//	curl 127.0.0.1:8080/orders/1
//	curl 127.0.0.1:8080/orders/1/audit
//	curl '127.0.0.1:8080/orders/1?version=2' -X DELETE
//	curl 127.0.0.1:8080/outbox
//	curl 127.0.0.1:8080/outbox/1 -X DELETE
//
// In a PUT, a list that is absent or null is left as it is, and any other list
// replaces the stored one, so [] empties it. Lines keep the order in which they are
// sent. A stale version gets 409. The id of another order's line, a tag other than
// "gift" and "rush", or a warehouse other than 1 gets 422, with the field at fault.
package main

import (
	"flag"
	"fmt"
	"log"
	"net/http"
	"time"

	"gorm.io/driver/postgres"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
)

func main() {
	port := flag.Int("port", 8080, "port to listen on")
	dsn := flag.String("postgres", "", "DSN of a PostgreSQL database, to use instead of SQLite")
	flag.Parse()
	log.Fatal(serve(*port, *dsn))
}

func serve(port int, dsn string) error {
	db, err := open(dsn)
	if err != nil {
		return err
	}
	if err := setUp(db); err != nil {
		return err
	}
	server := http.Server{Addr: fmt.Sprintf("127.0.0.1:%d", port), Handler: newAPI(db), ReadTimeout: 10 * time.Second}
	log.Printf("listening on http://%s", server.Addr)
	return server.ListenAndServe()
}

func open(postgresDSN string) (*gorm.DB, error) {
	if postgresDSN != "" {
		return gorm.Open(postgres.Open(postgresDSN))
	}
	db, err := gorm.Open(sqlite.Open(":memory:?_foreign_keys=on"))
	if err != nil {
		return nil, err
	}
	pool, err := db.DB()
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(1) // a second connection would have a database of its own
	return db, nil
}
