package shapes_test

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stretchr/testify/require"
)

// views say, for each table, how to find the name of the row that it refers to.
var views = []struct{ table, refers string }{
	{"plans", "''"},
	{"labels", "''"},
	{"addresses", "''"},
	{"notices", "region_code"},
	{"sites", "(SELECT name FROM addresses WHERE id = t.address_id)"},
	{"rooms", "(SELECT name FROM sites WHERE id = t.site_id)"},
	{"desks", "(SELECT name FROM rooms WHERE id = t.room_id)"},
	{"badges", "(SELECT name FROM sites WHERE code = t.site_code)"},
}

const (
	roomLists  = "SELECT s.name, r.name FROM rooms r JOIN sites s ON s.id = r.site_id ORDER BY r.place"
	labelLists = "SELECT s.name, l.name FROM labellings j JOIN sites s ON s.id = j.site_id JOIN labels l ON l.id = j.label_id ORDER BY j.place"
)

// readLines reads all rows with plain SQL.
func (m *machine) readLines() []string {
	var selects []string
	for _, v := range views {
		deleted := "'false'"
		if softDeleted[v.table] {
			deleted = "CASE WHEN deleted_at IS NULL THEN 'false' ELSE 'true' END"
		}
		selects = append(selects, fmt.Sprintf("SELECT name, tenant, amount, COALESCE(%s, ''), %s FROM %s t", v.refers, deleted, v.table))
	}
	lines := m.db.Rows(strings.Join(selects, " UNION ALL "))
	for query, ordered := range map[string]bool{roomLists: m.orderedRooms, labelLists: m.orderedLabels} {
		lists := map[string][]string{}
		for _, row := range m.db.Rows(query) {
			site, member, _ := strings.Cut(row, "|")
			lists[site] = append(lists[site], member)
		}
		for site, members := range lists {
			lines = append(lines, listLines(site, members, ordered)...)
		}
	}
	slices.Sort(lines)
	return lines
}

func (m *machine) checkTables() {
	require.Equal(m, strings.Join(m.lines(), "\n"), strings.Join(m.readLines(), "\n"), "the tables differ from the model")
	require.Equal(m, []string{"1", "1"}, m.db.Rows("SELECT version FROM sites WHERE name IN (?, ?)", m.neighbour.Name, m.stranger.Name),
		"a bystander's version has changed")
}

// seed stores two sites for the calls to work on, and the bystanders. Either bystander may be in
// the first site's region.
func (m *machine) seed() {
	for _, table := range slices.Backward(tables) {
		m.db.SQL("DELETE FROM " + table)
	}
	m.plan = &Plan{m.newBase("plans", us, "")}
	for range 4 {
		m.ourLabels = append(m.ourLabels, &Label{m.newBase("labels", us, "")})
	}
	m.theirLabel = &Label{m.newBase("labels", them, "")}
	for _, value := range []any{m.plan, m.ourLabels, m.theirLabel} {
		require.NoError(m, m.db.Create(value).Error)
	}
	m.seedSite(us, "north")
	m.seedSite(us, "south")
	m.neighbour = m.seedSite(us, oneOf(m.dice, "neighbour's region", "east", "north"))
	m.stranger = m.seedSite(them, oneOf(m.dice, "stranger's region", "west", "north"))
}

func (m *machine) seedSite(tenant, region string) *Site {
	s := m.newSite(tenant, region)
	s.Version, s.Address = 1, &Address{Base: m.newBase("addresses", tenant, "")}
	m.edit(s.Name, func(r *record) { r.address = s.Address.Name })
	for place := range 1 + m.below("rooms", 3) {
		room := &Room{Base: m.newBase("rooms", tenant, s.Name), Place: int64(place)}
		if !m.orderedRooms {
			room.Place = room.Amount
		}
		for range m.below("desks", 3) {
			room.Desks = append(room.Desks, &Desk{Base: m.newBase("desks", tenant, room.Name)})
		}
		s.Rooms, m.rooms[s.Name] = append(s.Rooms, room), append(m.rooms[s.Name], room.Name)
	}
	for range m.below("badges", 3) {
		s.Badges = append(s.Badges, &Badge{Base: m.newBase("badges", tenant, s.Name)})
	}
	s.Notices = []*Notice{{Base: m.newBase("notices", tenant, region), RegionCode: region}}
	require.NoError(m, m.db.Create(s).Error)
	for place, label := range []*Label{m.ourLabels[2], m.ourLabels[0]} {
		m.db.SQL("INSERT INTO labellings (site_id, label_id, place) VALUES (?, ?, ?)", s.ID, label.ID, place)
		m.labels[s.Name] = append(m.labels[s.Name], label.Name)
	}
	return s
}
