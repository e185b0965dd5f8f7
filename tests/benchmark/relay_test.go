package benchmark

import (
	"io"
	"net"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A relay stands between a driver and its server, on loopback. It knows no
// protocol: a round trip is the server speaking after the client has.
type relay struct {
	tb      testing.TB
	latency time.Duration // added to each round trip
	trips   atomic.Int64
}

// options send a handle's connections through the relay.
func (r *relay) options() []testdb.Option {
	return []testdb.Option{
		testdb.WithPostgresDriver(func(config *pgx.ConnConfig) {
			front := r.listen(pgconn.NetworkAddress(config.Host, config.Port))
			config.Host, config.Port, config.Fallbacks = front.IP.String(), uint16(front.Port), nil
		}),
		testdb.WithMySQLDriver(func(config *mysql.Config) {
			config.Net, config.Addr = "tcp", r.listen(config.Net, config.Addr).String()
		}),
	}
}

// listen returns an address that leads to the server's until the test ends.
func (r *relay) listen(network, address string) *net.TCPAddr {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(r.tb, err)
	var running sync.WaitGroup
	running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() { r.serve(client, network, address) })
		}
	})
	r.tb.Cleanup(func() {
		listener.Close()
		running.Wait()
	})
	return listener.Addr().(*net.TCPAddr)
}

func (r *relay) serve(client net.Conn, network, address string) {
	server, err := net.Dial(network, address)
	if !assert.NoError(r.tb, err) {
		client.Close()
		return
	}
	var (
		asked   atomic.Bool
		upwards sync.WaitGroup
	)
	upwards.Go(func() { forward(server, client, func() { asked.Store(true) }) })
	forward(client, server, func() {
		if asked.Swap(false) {
			r.trips.Add(1)
			time.Sleep(r.latency)
		}
	})
	upwards.Wait()
}

// forward calls arrived before it passes each piece on. It closes to when from ends.
func forward(to, from net.Conn, arrived func()) {
	defer to.Close()
	piece := make([]byte, 64<<10)
	for {
		n, err := from.Read(piece)
		if err != nil {
			return
		}
		arrived()
		if _, err := to.Write(piece[:n]); err != nil {
			return
		}
	}
}

func TestRelayCountsEachAnswerOnce(t *testing.T) {
	server, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer server.Close()
	r := &relay{tb: t}
	client, err := net.Dial("tcp", r.listen("tcp", server.Addr().String()).String())
	require.NoError(t, err)
	defer client.Close()
	served, err := server.Accept()
	require.NoError(t, err)
	defer served.Close()

	say := func(from, to net.Conn, text string) {
		_, err := io.WriteString(from, text)
		require.NoError(t, err)
		heard := make([]byte, len(text))
		_, err = io.ReadFull(to, heard)
		require.NoError(t, err)
		require.Equal(t, text, string(heard))
	}
	say(served, client, "a greeting that nobody asked for")
	for i := range 3 {
		say(client, served, "a notice that gets no answer")
		say(client, served, "question "+strconv.Itoa(i))
		say(served, client, "an answer")
		say(served, client, "in two pieces")
	}
	assert.EqualValues(t, 3, r.trips.Load())
}
