// Package cluster_test writes through all three nodes of a MariaDB Galera cluster at once.
// It starts the cluster itself, and so runs only when it is asked to:
//
//	CASCADE_CLUSTER=1 go test ./tests/cluster
package cluster_test

import (
	"database/sql"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	gormmysql "gorm.io/driver/mysql"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/gorm-cascade/cascade"
)

const (
	script   = "../../scripts/servers.sh"
	database = "shop"
	patience = 2 * time.Minute
)

// TestCluster is one test because its parts share the nodes, and the last kills one.
func TestCluster(t *testing.T) {
	if os.Getenv("CASCADE_CLUSTER") == "" {
		t.Skip("CASCADE_CLUSTER is not set")
	}
	c := startCluster(t)
	t.Run("generated keys", c.testGeneratedKeys)
	t.Run("certification failure", c.testCertificationFailure)
	t.Run("delete beside a save", c.testDeleteBesideSave)
	t.Run("unversioned writers", c.testUnversionedWriters)
	t.Run("aborts during prepared reads", c.testAbortsDuringPreparedReads)
	t.Run("contended saves", c.testContendedSaves)
	t.Run("node killed", c.testNodeKilled)
}

type cluster struct {
	dir string
	// pools has the live nodes.
	pools []*sql.DB
}

func startCluster(t *testing.T) *cluster {
	start := exec.Command("bash", "-c", `exports=$("$0" start-cluster) && eval "$exports" && echo "$CASCADE_SERVERS_DIR" && echo "$CASCADE_CLUSTER_DSNS"`, script)
	start.Stderr = os.Stderr
	output, err := start.Output()
	require.NoError(t, err)
	dir, dsns, _ := strings.Cut(string(output), "\n")
	c := &cluster{dir: dir}
	t.Cleanup(func() { assert.NoError(t, c.control("stop")) })

	for _, dsn := range strings.Fields(dsns) {
		config, err := mysql.ParseDSN(dsn)
		require.NoError(t, err)
		admin := connect(t, config.Clone())
		require.Eventually(t, func() bool {
			_, err := admin.Exec("CREATE DATABASE IF NOT EXISTS " + database)
			return err == nil
		}, patience, 50*time.Millisecond, "the node does not take writes")
		config.DBName = database
		c.pools = append(c.pools, connect(t, config))
	}
	require.Len(t, c.pools, 3)
	require.NoError(t, c.open(t, 0, cascade.Config{}).AutoMigrate(&Account{}, &Entry{}, &Note{}, &Basket{}, &Item{}))
	c.rows(t, "SELECT id FROM items")
	return c
}

func connect(t *testing.T, config *mysql.Config) *sql.DB {
	connector, err := mysql.NewConnector(config)
	require.NoError(t, err)
	pool := sql.OpenDB(connector)
	pool.SetMaxIdleConns(8)
	t.Cleanup(func() { _ = pool.Close() })
	return pool
}

func (c *cluster) control(args ...string) error {
	command := exec.Command(script, args...)
	command.Env = append(os.Environ(), "CASCADE_SERVERS_DIR="+c.dir)
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	return nil
}

// open returns a handle on one node, with Aggregate as its default.
func (c *cluster) open(t *testing.T, node int, config cascade.Config, driver ...func(*gormmysql.Config)) *gorm.DB {
	settings := gormmysql.Config{Conn: c.pools[node]}
	for _, adjust := range driver {
		adjust(&settings)
	}
	db, err := gorm.Open(gormmysql.New(settings), &gorm.Config{Logger: logger.Discard})
	require.NoError(t, err)
	config.Default = cascade.Aggregate()
	require.NoError(t, db.Use(cascade.New(config)))
	return db
}

// rows returns the one column of a query, after checking that every live node gives the same.
func (c *cluster) rows(t *testing.T, query string, args ...any) []string {
	t.Helper()
	first := column(t, c.pools[0], query, args)
	for _, pool := range c.pools[1:] {
		require.Equal(t, first, column(t, pool, query, args), "the nodes differ in %s", query)
	}
	return first
}

// column waits for the node to apply what the cluster has committed, and then reads.
func column(t *testing.T, pool *sql.DB, query string, args []any) (values []string) {
	t.Helper()
	conn, err := pool.Conn(t.Context())
	require.NoError(t, err)
	defer conn.Close()
	set := func(assignment string) {
		_, err := conn.ExecContext(t.Context(), "SET "+assignment)
		require.NoError(t, err)
	}
	set("wsrep_sync_wait = 1")
	defer set("wsrep_sync_wait = DEFAULT")

	rows, err := conn.QueryContext(t.Context(), query, args...)
	require.NoError(t, err)
	defer rows.Close()
	for rows.Next() {
		var value string
		require.NoError(t, rows.Scan(&value))
		values = append(values, value)
	}
	require.NoError(t, rows.Err())
	return values
}
