package main

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

const (
	teaAndCup = `{"status":"new","lines":[{"product":"tea","qty":1},{"product":"cup","qty":2}],"tags":[{"name":"gift"}]}`
	onePot    = `{"status":"new","lines":[{"product":"pot","qty":1}]}`
)

// withOrders runs test against an API that holds order 1, with lines 1 and 2,
// and order 2, with line 3.
func withOrders(t *testing.T, test func(t *testing.T, db *testdb.DB, api http.Handler)) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		require.NoError(t, setUp(db.DB))
		api := newAPI(db.DB)
		send(t, api, "POST /orders", teaAndCup, http.StatusCreated)
		send(t, api, "POST /orders", onePot, http.StatusCreated)
		test(t, db, api)
	}, testdb.WithoutPlugin())
}

// send makes a request such as "GET /orders/1", and returns the response's body.
func send(t *testing.T, api http.Handler, request, body string, wantStatus int) string {
	t.Helper()
	method, path, _ := strings.Cut(request, " ")
	response := httptest.NewRecorder()
	api.ServeHTTP(response, httptest.NewRequest(method, path, strings.NewReader(body)))
	require.Equal(t, wantStatus, response.Code, "%s: %s", request, response.Body)
	return response.Body.String()
}

func TestPutSavesTheWholeOrder(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB, api http.Handler) {
		saved := send(t, api, "PUT /orders/1", `{"version":1,"status":"paid",
			"lines":[{"id":1,"product":"tea","qty":5},{"product":"jug","qty":1}],"tags":[{"name":"rush"}]}`, http.StatusOK)

		assert.JSONEq(t, `{"id":1,"version":2,"status":"paid",
			"lines":[{"id":1,"product":"tea","qty":5},{"id":4,"product":"jug","qty":1}],"tags":[{"name":"rush"}]}`, saved)
		assert.Equal(t, saved, send(t, api, "GET /orders/1", "", http.StatusOK))
		assert.Equal(t, map[string][]string{
			"lines":      {"1|1|tea|5|0", "3|2|pot|1|0", "4|1|jug|1|1"},
			"order_tags": {"1|2"},
		}, db.Dump("lines", "order_tags"))
	})
}

func TestAbsentListsStayAndEmptyOnesGo(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB, api http.Handler) {
		before := db.Dump("lines", "order_tags")
		send(t, api, "PUT /orders/1", `{"version":1,"status":"paid","tags":null}`, http.StatusOK)
		assert.Equal(t, before, db.Dump("lines", "order_tags"))

		saved := send(t, api, "PUT /orders/1", `{"version":2,"status":"paid","lines":[],"tags":[]}`, http.StatusOK)
		assert.JSONEq(t, `{"id":1,"version":3,"status":"paid","lines":[],"tags":[]}`, saved)
		assert.Equal(t, map[string][]string{"lines": {"3|2|pot|1|0"}, "order_tags": nil}, db.Dump("lines", "order_tags"))
	})
}

func TestLinesKeepTheirOrder(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB, api http.Handler) {
		saved := send(t, api, "PUT /orders/1", `{"version":1,"status":"new",
			"lines":[{"id":2,"product":"cup","qty":2},{"product":"jug","qty":1},{"id":1,"product":"tea","qty":1}]}`, http.StatusOK)

		assert.JSONEq(t, `{"id":1,"version":2,"status":"new","tags":[{"name":"gift"}],
			"lines":[{"id":2,"product":"cup","qty":2},{"id":4,"product":"jug","qty":1},{"id":1,"product":"tea","qty":1}]}`, saved)
		assert.Equal(t, []string{"0|cup", "1|jug", "2|tea"}, db.Rows(`SELECT position, product FROM "lines" WHERE order_id = 1 ORDER BY position`))
	})
}

func TestAnOrderKeepsAWarehouseThatHasClosed(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB, api http.Handler) {
		send(t, api, "PUT /orders/1", `{"version":1,"warehouse":1}`, http.StatusOK)
		require.NoError(t, db.Delete(&Warehouse{ID: 1}).Error)

		send(t, api, "PUT /orders/1", `{"version":2,"warehouse":1,"status":"paid"}`, http.StatusOK)
		send(t, api, "PUT /orders/2", `{"version":1,"warehouse":1}`, http.StatusUnprocessableEntity)
		assert.Equal(t, []string{"1|1", "2|NULL"}, db.Rows("SELECT id, warehouse_id FROM orders ORDER BY id"))
	})
}

func TestRefusedRequestsChangeNothing(t *testing.T) {
	const (
		bad     = http.StatusBadRequest
		invalid = http.StatusUnprocessableEntity
	)
	cases := []struct {
		name, request, body string
		status              int
		field, says         string
	}{
		{"stale version", "PUT /orders/1", `{"version":1,"lines":[]}`, http.StatusConflict, "version", "get it again"},
		{"stale delete", "DELETE /orders/1?version=1", "", http.StatusConflict, "version", "get it again"},
		{"another order's line", "PUT /orders/1", `{"version":2,"lines":[{"id":1},{"id":3}]}`, invalid, "lines[1]", noSuchLine},
		{"another order's line in a new order", "POST /orders", `{"lines":[{"id":3}]}`, invalid, "lines[0]", noSuchLine},
		{"unknown line", "PUT /orders/1", `{"version":2,"lines":[{"id":1},{"id":99}]}`, invalid, "lines[1]", noSuchLine},
		{"one line twice", "PUT /orders/1", `{"version":2,"lines":[{"id":1,"qty":7},{"id":1,"qty":8}]}`, invalid, "lines[1]", "contradicts"},
		{"unknown tag", "PUT /orders/1", `{"version":2,"tags":[{"name":"x"}]}`, invalid, "tags[0]", "does not exist"},
		{"unknown warehouse", "POST /orders", `{"warehouse":9}`, invalid, "warehouse", "does not exist"},
		{"closed warehouse", "PUT /orders/1", `{"version":2,"warehouse":2}`, invalid, "warehouse", "no longer in use"},
		{"put of an unknown order", "PUT /orders/9", `{"version":1}`, http.StatusNotFound, "", "no such order"},
		{"get of an unknown order", "GET /orders/9", "", http.StatusNotFound, "", "no such order"},
		{"no version", "PUT /orders/1", `{"lines":[]}`, bad, "version", "last read"},
		{"delete with no version", "DELETE /orders/1", "", bad, "version", "positive integer"},
		{"misspelled list", "PUT /orders/1", `{"version":2,"line":[]}`, bad, "line", "no such field"},
		{"text for a number", "POST /orders", `{"lines":[{"qty":"two"}]}`, bad, "lines.qty", "JSON string"},
		{"no JSON", "POST /orders", `{`, bad, "", "not valid JSON"},
		{"too much JSON", "POST /orders", strings.Repeat(" ", maxBodyBytes+1), http.StatusRequestEntityTooLarge, "", "too large"},
		{"id that is no number", "GET /orders/x", "", bad, "id", "positive integer"},
	}
	withOrders(t, func(t *testing.T, db *testdb.DB, api http.Handler) {
		send(t, api, "PUT /orders/1", `{"version":1,"status":"paid"}`, http.StatusOK)
		before := db.Dump()
		for _, c := range cases {
			t.Run(c.name, func(t *testing.T) {
				var answer problemError
				require.NoError(t, json.Unmarshal([]byte(send(t, api, c.request, c.body, c.status)), &answer))
				assert.Equal(t, c.field, answer.Field)
				assert.Contains(t, answer.Message, c.says)
				assert.NotContains(t, answer.Message, "cascade")
				assert.Equal(t, before, db.For(t).Dump())
			})
		}
	})
}

func TestEventsWaitInTheOutbox(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB, api http.Handler) {
		for range 2 {
			send(t, api, "DELETE /outbox/1", "", http.StatusNoContent)
		}

		var waiting []Event
		require.NoError(t, json.Unmarshal([]byte(send(t, api, "GET /outbox", "", http.StatusOK)), &waiting))
		require.Len(t, waiting, 1)
		assert.EqualValues(t, 2, waiting[0].OrderID)
		assert.Equal(t, []string{"1|1", "2|2"}, db.Rows("SELECT id, order_id FROM outbox ORDER BY id"))
	})
}

func TestNoOrderIsWrittenWithoutItsEvent(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB, api http.Handler) {
		db.SQL("DROP TABLE outbox")
		before := db.Dump()

		assert.JSONEq(t, `{"error":"internal error"}`, send(t, api, "POST /orders", onePot, http.StatusInternalServerError))
		assert.Equal(t, before, db.Dump())
	})
}

func TestAuditTrail(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB, api http.Handler) {
		send(t, api, "PUT /orders/2", `{"version":1,"status":"new","lines":[{"id":3,"product":"pot","qty":4}]}`, http.StatusOK)
		send(t, api, "PUT /orders/2", `{"version":2,"status":"new"}`, http.StatusOK) // changes nothing
		send(t, api, "DELETE /orders/2?version=2", "", http.StatusNoContent)
		assert.Equal(t, []string{"1"}, db.Rows("SELECT id FROM orders"))

		var trail []Event
		require.NoError(t, json.Unmarshal([]byte(send(t, api, "GET /orders/2/audit", "", http.StatusOK)), &trail))
		require.Len(t, trail, 3)
		assert.Contains(t, trail[0].Changes.String(), "insert lines(id=3)")
		assert.Contains(t, trail[1].Changes.String(), "update lines(id=3) at Order.Lines[0]: qty 1 -> 4")
		assert.Contains(t, trail[2].Changes.String(), "delete lines(id=3)")
	})
}

func TestDefaultDatabase(t *testing.T) {
	db, err := open("")
	require.NoError(t, err)
	require.NoError(t, setUp(db))

	assert.JSONEq(t, `{"id":1,"version":1,"status":"new","lines":[{"id":1,"product":"pot","qty":1}],"tags":[]}`,
		send(t, newAPI(db), "POST /orders", onePot, http.StatusCreated))
}
