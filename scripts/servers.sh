#!/usr/bin/env bash
# Starts and stops throwaway database servers for the tests:
#
#   eval "$(scripts/servers.sh start)"
#   go test ./...
#   scripts/servers.sh stop
#
# They are a PostgreSQL primary, its streaming replica, PgBouncer in
# transaction mode and MariaDB. They listen on free loopback ports, ask for no
# password, never sync to disk, and keep everything in one temporary directory.
# For benchmarks, 'start --no-replica' leaves out the replica, whose replay of
# each write competes for the processor.
#
# 'start-cluster' starts three MariaDB Galera nodes instead, in the same way, and
# 'kill-node N' ends one of them as a power cut would. The tests in tests/cluster
# do both by themselves.
set -euo pipefail

readonly marker=.cascade-servers
readonly max_connections=500
readonly galera=/usr/lib/galera/libgalera_smm.so
readonly nodes=(1 2 3)

die() {
	echo "servers.sh: $*" >&2
	exit 1
}

# need BINARY PACKAGE
need() {
	command -v "$1" >/dev/null || die "$1 not found: install it (on Debian, package $2) or add it to PATH"
}

# extend_path adds the directories where Debian keeps server binaries.
extend_path() {
	local newest
	newest=$(printf '%s\n' /usr/lib/postgresql/*/bin/initdb | sort -V | tail -n 1)
	PATH=$PATH:${newest%/*}:/usr/sbin
}

# prepare NAME COMMAND... runs a set-up step, and shows its output if it fails.
prepare() {
	local log=$state/$1.log
	shift
	"${unprivileged[@]}" "$@" >"$log" 2>&1 || die "$1 failed:"$'\n'"$(cat "$log")"
}

# launch NAME READY FUNCTION runs FUNCTION, which execs a server on $port, and
# returns once the server has logged READY. Letting the server try to bind is
# the only test for a free port that has no race.
launch() {
	local name=$1 ready=$2 serve=$3 log=$state/$1.log pid deadline
	for _ in 1 2 3 4 5; do
		port=$((20000 + RANDOM % 12000)) # below the range of outgoing connections
		: >"$log"
		set -m # a process group of its own, so that Ctrl-C in a test spares it
		"$serve" </dev/null >>"$log" 2>&1 &
		pid=$!
		set +m
		disown
		echo "$pid" >"$state/$name.pid"

		deadline=$((SECONDS + 120))
		while kill -0 "$pid" 2>/dev/null; do
			grep -q "$ready" "$log" && return
			((SECONDS < deadline)) || break 2
			sleep 0.1
		done
		grep -qi 'already in use' "$log" || break
	done
	die "$name did not start:"$'\n'"$(cat "$log")"
}

serve_primary() {
	exec "${unprivileged[@]}" postgres -D "$state/primary" -p "$port"
}

start_primary() {
	prepare initdb initdb -D "$state/primary" -U postgres --auth=trust --encoding=UTF8 --no-locale --no-sync
	# synchronous_commit stays on: without fsync it costs next to nothing, and
	# it hands each commit to the replica at once.
	cat >>"$state/primary/postgresql.conf" <<-CONF
		listen_addresses = '127.0.0.1'
		unix_socket_directories = ''
		max_connections = $max_connections
		fsync = off
		full_page_writes = off
		hot_standby_feedback = on
		log_checkpoints = off
		log_min_error_statement = panic
	CONF
	launch primary 'ready to accept' serve_primary
	primary_port=$port
	exports+=("CASCADE_POSTGRES_DSN=$(postgres_dsn)")
}

serve_replica() {
	exec "${unprivileged[@]}" postgres -D "$state/replica" -p "$port"
}

start_replica() {
	prepare basebackup pg_basebackup -D "$state/replica" -h 127.0.0.1 -p "$primary_port" -U postgres \
		--write-recovery-conf --create-slot --slot=replica --checkpoint=fast --no-sync
	launch replica 'ready to accept' serve_replica
	exports+=("CASCADE_POSTGRES_REPLICA_DSN=$(postgres_dsn)")
}

serve_pgbouncer() {
	echo '"postgres" ""' >"$state/pgbouncer.users"
	cat >"$state/pgbouncer.ini" <<-CONF
		[databases]
		* = host=127.0.0.1 port=$primary_port

		[pgbouncer]
		listen_addr = 127.0.0.1
		listen_port = $port
		unix_socket_dir =
		auth_type = trust
		auth_file = $state/pgbouncer.users
		pool_mode = transaction
		max_client_conn = $max_connections
		default_pool_size = 50
		autodb_idle_timeout = 60
		log_connections = 0
		log_disconnections = 0
	CONF
	exec "${unprivileged[@]}" pgbouncer "$state/pgbouncer.ini"
}

start_pgbouncer() {
	if ! command -v pgbouncer >/dev/null; then
		echo "servers.sh: pgbouncer not found (on Debian, package pgbouncer): going on without it" >&2
		return
	fi
	launch pgbouncer 'process up' serve_pgbouncer
	exports+=("CASCADE_PGBOUNCER_DSN=$(postgres_dsn)")
}

postgres_dsn() {
	echo "postgres://postgres@127.0.0.1:$port/postgres?sslmode=disable"
}

# use_mariadb NAME chooses the data directory for the functions below.
use_mariadb() {
	instance=$1
	# One shared tablespace makes creating and dropping tables much cheaper.
	mariadb_options=(
		--no-defaults --datadir="$state/$instance" --tmpdir="$state" --skip-name-resolve
		--innodb-flush-log-at-trx-commit=0 --innodb-flush-method=nosync --innodb-doublewrite=0
		--debug-no-sync --innodb-file-per-table=0 --innodb-buffer-pool-size=512M
	)
}

install_mariadb() {
	need mariadbd mariadb-server
	need mariadb-install-db mariadb-server
	prepare install-db mariadb-install-db "${mariadb_options[@]}" --auth-root-authentication-method=normal --skip-test-db
}

# serve_mariadb [OPTION...]
serve_mariadb() {
	exec "${unprivileged[@]}" mariadbd "${mariadb_options[@]}" \
		--bind-address=127.0.0.1 --port="$port" --socket="$state/$instance.sock" \
		--max-connections="$max_connections" --max-allowed-packet=256M --character-set-server=utf8mb4 "$@"
}

mariadb_dsn() {
	echo "root@tcp(127.0.0.1:$port)/?parseTime=true"
}

start_mariadb() {
	use_mariadb mariadb
	install_mariadb
	launch mariadb 'ready for connections' serve_mariadb
	exports+=("CASCADE_MYSQL_DSN=$(mariadb_dsn)")
}

# serve_node joins $peer, or founds the cluster if there is none. It talks to the
# other nodes on the two ports after its own.
serve_node() {
	serve_mariadb --binlog-format=ROW --innodb-autoinc-lock-mode=2 \
		--wsrep-on=ON --wsrep-provider="$galera" --wsrep-cluster-name="${state##*/}" \
		--wsrep-cluster-address="gcomm://$peer" --wsrep-node-name="$instance" --wsrep-node-address="127.0.0.1:$((port + 1))" \
		--wsrep-provider-options="gmcast.listen_addr=tcp://127.0.0.1:$((port + 1));ist.recv_addr=127.0.0.1:$((port + 2));gcache.size=16M"
}

# start_node N
start_node() {
	use_mariadb "node$1"
	launch "node$1" 'mariadbd: ready for connections' serve_node
}

start_cluster() {
	local node peer='' dsns=()
	[[ -f $galera ]] || die "$galera not found: install it (on Debian, package galera-4)"
	make_state

	# Copies of a node that has stopped cleanly join without a state transfer.
	use_mariadb node1
	install_mariadb
	start_node 1
	halt node1 TERM
	for node in "${nodes[@]:1}"; do
		cp -a "$state/node1" "$state/node$node"
	done

	for node in "${nodes[@]}"; do
		start_node "$node"
		peer=${peer:-127.0.0.1:$((port + 1))}
		dsns+=("$(mariadb_dsn)")
	done
	exports+=("CASCADE_CLUSTER_DSNS=${dsns[*]}")
	publish
}

# make_state makes the directory for the servers, which are stopped again unless
# the script gets as far as publish.
make_state() {
	extend_path
	export LC_ALL=C # launch reads the servers' logs
	umask 022
	state=$(mktemp -d "${TMPDIR:-/tmp}/cascade.XXXXXX")
	touch "$state/$marker"
	trap stop EXIT
	cd "$state"

	unprivileged=(env)
	if ((EUID == 0)); then # the servers refuse to run as root
		need setpriv util-linux
		unprivileged=(setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups)
		chown nobody "$state"
	fi
	exports=("CASCADE_SERVERS_DIR=$state")
}

publish() {
	trap - EXIT
	printf 'export %q\n' "${exports[@]}"
}

start() {
	make_state
	need initdb postgresql
	need postgres postgresql
	need pg_basebackup postgresql

	start_primary
	[[ $1 == --no-replica ]] || start_replica
	start_pgbouncer
	start_mariadb
	publish
}

# running PID tells whether PID is one of our servers. A process id alone could
# have been reused; each server's command line also names the state directory.
running() {
	[[ $(ps -ww -o args= -p "$1") == *"$state/"* ]]
}

# halt NAME SIGNAL
halt() {
	local pid
	[[ -f $state/$1.pid ]] || return 0
	pid=$(<"$state/$1.pid")
	running "$pid" || return 0
	kill "-$2" "$pid"
	for _ in {1..300}; do
		running "$pid" || return 0
		sleep 0.1
	done
	die "$1 (process $pid) did not stop; its files are in $state"
}

need_state() {
	[[ -f $state/$marker ]] || die "CASCADE_SERVERS_DIR ('$state') is not a directory that 'start' made"
}

stop() {
	local node
	need_state
	for node in "${nodes[@]}"; do
		halt "node$node" KILL
	done
	halt mariadb KILL
	halt pgbouncer KILL
	# QUIT skips the checkpoint, yet ends the backends and frees shared memory.
	halt replica QUIT
	halt primary QUIT
	rm -rf "$state"
}

need ps procps
state=${CASCADE_SERVERS_DIR-}
case $* in
start | 'start --no-replica') start "${2-}" ;;
start-cluster) start_cluster ;;
'kill-node '[123])
	need_state
	halt "node$2" KILL
	;;
stop) stop ;;
*) die "usage: eval \"\$($0 start [--no-replica])\" or eval \"\$($0 start-cluster)\"; then $0 kill-node N, or $0 stop" ;;
esac
