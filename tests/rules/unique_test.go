package rules_test

import (
	"slices"
	"testing"

	"gorm.io/gorm"
)

func TestUniqueValuesAreFreedFirst(t *testing.T) {
	// These lines have no children, whose rows would show their parent's new name.
	bare := []string{`INSERT INTO order_lines (id, order_id, name, qty)
		VALUES (1005, 1003, 'p', 0), (1006, 1003, 'q', 0), (1007, 1003, 'r', 0)`}
	renamed := func(p, q, r string) func(*shop) {
		return func(s *shop) { s.C.Lines = []*Line{{ID: 1005, Name: p}, {ID: 1006, Name: q}, {ID: 1007, Name: r}} }
	}
	shops.run(t, underBoth, []shopScenario{
		{
			name: "a new row takes the value of a renamed one",
			edit: func(s *shop) {
				s.A.Lines[2].Name = "d"
				s.A.Lines = slices.Insert(s.A.Lines, 0, &Line{Name: "c"})
			},
			want: []string{"~ order_lines A|d|3", "+ order_lines A|c|0"},
		},
		{
			name:  "values shift up",
			given: bare, edit: renamed("q", "r", "s"), roots: onlyC,
			want: []string{"~ order_lines C|q|0", "~ order_lines C|r|0", "~ order_lines C|s|0"},
		},
		{
			name:  "values shift down",
			given: bare, edit: renamed("o", "p", "q"), roots: onlyC,
			want: []string{"~ order_lines C|o|0", "~ order_lines C|p|0", "~ order_lines C|q|0"},
		},
		{
			name: "a row that moves under a new root frees its value for a new row",
			edit: func(s *shop) {
				c := s.A.Lines[2]
				c.Name, s.A.Lines[2] = "d", &Line{Name: "c"}
				s.C = Order{Name: "N", Lines: []*Line{c}}
			},
			roots: allOrders,
			want:  []string{"+ orders N|0|NULL", "~ order_lines N|d|3", "+ order_lines A|c|0"},
		},
		{
			name: "a new child repeats another aggregate's value",
			edit: func(s *shop) { s.A.Lines = append(s.A.Lines, &Line{Name: "x", Qty: 7}) },
			err:  gorm.ErrDuplicatedKey,
		},
		{
			name:  "a new root takes the value of a renamed one",
			edit:  func(s *shop) { s.A.Lines[2].Name, s.A.Lines[1] = "d", &Line{OrderID: orderA, Name: "c"} },
			roots: func(s *shop) any { return s.A.Lines },
			want:  []string{"~ order_lines A|d|3", "+ order_lines A|c|0"},
		},
		{
			name:  "a swap of NOT NULL values",
			given: bare, edit: renamed("q", "p", "r"), roots: onlyC,
			want: []string{"~ order_lines C|p|0", "~ order_lines C|q|0"}, rewrites: 1,
		},
	})
}

func TestOrphansFreeUniqueValues(t *testing.T) {
	shops.run(t, underAggregate, []shopScenario{
		{
			name: "for a new row",
			edit: func(s *shop) { s.A.Lines[1] = &Line{Name: "b", Qty: 7} },
			want: append([]string{"+ order_lines A|b|7"}, goneWithLineB...),
		},
		{
			name: "for a renamed row",
			edit: func(s *shop) {
				s.A.Lines[2].Name = "b"
				s.A.Lines = slices.Delete(s.A.Lines, 1, 2)
			},
			want: append([]string{"~ order_lines A|b|3"}, goneWithLineB...),
		},
		{
			name:  "for a row of another root",
			edit:  func(s *shop) { s.A.Lines, s.B.Lines = append(s.A.Lines, &Line{Name: "x"}), []*Line{} },
			roots: allOrders,
			want:  []string{"- order_lines B|x|4", "- parts x|x1", "+ order_lines A|x|0"},
		},
		{
			name: "for a new row, while a child moves to a sibling",
			edit: func(s *shop) {
				s.A.Lines[2].Parts = s.B.Lines[0].Parts
				s.B.Lines[0] = &Line{Name: "x", Qty: 7}
			},
			roots: allOrders,
			want:  []string{"- order_lines B|x|4", "+ order_lines B|x|7", "~ parts c|x1"},
		},
		{
			// Both lines are named x, so the part's move does not show.
			name:     "for a new row that takes over the orphan's child",
			edit:     func(s *shop) { s.B.Lines[0] = &Line{Name: "x", Qty: 7, Parts: s.B.Lines[0].Parts} },
			roots:    onlyB,
			want:     []string{"- order_lines B|x|4", "+ order_lines B|x|7"},
			rewrites: 2,
		},
	})
}

// Playlist numbers its tracks under a unique index of two columns.
type Playlist struct {
	ID     int
	Tracks []Track
}

type Track struct {
	ID         int
	PlaylistID int  `gorm:"not null;uniqueIndex:idx_track_position"`
	Position   *int `gorm:"uniqueIndex:idx_track_position"`
	Name       string
}

var playlists = fixture[Playlist]{
	models: []any{&Playlist{}, &Track{}},
	views:  []view{{"playlists", "SELECT id, id FROM playlists"}, {"tracks", `SELECT id, name, "position" FROM tracks`}},
	value: func() *Playlist {
		return &Playlist{1001, []Track{{1001, 1001, ptr(1), "a"}, {1002, 1001, ptr(2), "b"}, {1003, 1001, ptr(3), "c"}}}
	},
	store: func(db *gorm.DB, p *Playlist) error { return db.Create(p).Error },
	root:  func(p *Playlist) any { return p },
}

func TestRenumbering(t *testing.T) {
	arranged := func(names ...string) func(*Playlist) {
		return func(p *Playlist) {
			stored := p.Tracks
			p.Tracks = nil
			for i, name := range names {
				track := Track{Name: name}
				if at := slices.IndexFunc(stored, func(t Track) bool { return t.Name == name }); at >= 0 {
					track = stored[at]
				}
				track.Position = ptr(i + 1)
				p.Tracks = append(p.Tracks, track)
			}
		}
	}
	playlists.run(t, underAggregate, []scenario[Playlist]{
		{
			name: "insert at the front", edit: arranged("d", "a", "b", "c"),
			want: []string{"+ tracks d|1", "~ tracks a|2", "~ tracks b|3", "~ tracks c|4"},
		},
		{
			name: "remove from the front", edit: arranged("b", "c"),
			want: []string{"- tracks a|1", "~ tracks b|1", "~ tracks c|2"},
		},
		{
			name: "swap", edit: arranged("c", "b", "a"),
			want: []string{"~ tracks c|1", "~ tracks a|3"}, rewrites: 1,
		},
		{
			name: "rotate", edit: arranged("b", "c", "a"),
			want: []string{"~ tracks b|1", "~ tracks c|2", "~ tracks a|3"}, rewrites: 1,
		},
	})
}
