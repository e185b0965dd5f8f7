package rules_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Node refers to its own table in every way.
type Node struct {
	ID       int
	Name     string
	ParentID *int
	Parent   *Node
	Children []*Node `gorm:"foreignKey:ParentID"`
	NextID   *int
	Next     *Node   `gorm:"belongsTo:Node"`
	Peers    []*Node `gorm:"many2many:peers"`
}

// String prints a tree as "r(a(b) c)".
func (n *Node) String() string {
	if len(n.Children) == 0 {
		return n.Name
	}
	return n.Name + "(" + strings.Trim(fmt.Sprint(n.Children), "[]") + ")"
}

// A forest is the trees r(a(b(c)) d) and s(t).
type forest struct{ r, a, b, c, d, s, t *Node }

type forestScenario = scenario[forest]

func newForest() *forest {
	id := 1000
	node := func(name string, parent *Node) *Node {
		id++
		n := &Node{ID: id, Name: name, Children: []*Node{}}
		if parent != nil {
			n.ParentID, parent.Children = ptr(parent.ID), append(parent.Children, n)
		}
		return n
	}
	var f forest
	f.r = node("r", nil)
	f.a = node("a", f.r)
	f.b = node("b", f.a)
	f.c = node("c", f.b)
	f.d = node("d", f.r)
	f.s = node("s", nil)
	f.t = node("t", f.s)
	return &f
}

var forests = fixture[forest]{
	models: []any{&Node{}},
	views: []view{
		{"nodes", `SELECT n.id, n.name, p.name, COALESCE(x.name, '') FROM nodes n
			LEFT JOIN nodes p ON p.id = n.parent_id LEFT JOIN nodes x ON x.id = n.next_id`},
		{"peers", `SELECT n.id * 100000 + p.id, n.name, p.name FROM peers
			JOIN nodes n ON n.id = node_id JOIN nodes p ON p.id = peer_id`},
	},
	untie: []string{"UPDATE nodes SET parent_id = NULL, next_id = NULL"},
	value: newForest,
	store: func(db *gorm.DB, f *forest) error { return db.Create(bothTrees(f)).Error },
	root:  func(f *forest) any { return f.r },
}

func bothTrees(f *forest) any { return []*Node{f.r, f.s} }

func list(nodes ...*Node) []*Node { return append([]*Node{}, nodes...) }

func TestTreeMoves(t *testing.T) {
	forests.run(t, underBoth, []forestScenario{
		{
			name: "up",
			edit: func(f *forest) { f.b.Children, f.r.Children = list(), list(f.a, f.c, f.d) },
			want: []string{"~ nodes c|r|"},
		},
		{
			name: "down, with descendants",
			edit: func(f *forest) { f.r.Children, f.d.Children = list(f.d), list(f.a) },
			want: []string{"~ nodes a|d|"},
		},
		{
			name: "up, out of a branch that is not loaded",
			edit: func(f *forest) { f.a.Children, f.d.Children = nil, list(f.c) },
			want: []string{"~ nodes c|d|"},
		},
		{
			name: "a branch is turned upside down",
			edit: func(f *forest) {
				f.r.Children, f.c.Children, f.b.Children, f.a.Children = list(f.c, f.d), list(f.b), list(f.a), list()
			},
			want: []string{"~ nodes c|r|", "~ nodes b|c|", "~ nodes a|b|"},
		},
		{
			name: "new levels are put in between",
			edit: func(f *forest) {
				f.a.Children = list(&Node{Name: "m", Children: list(&Node{Name: "n", Children: list(f.b)})})
			},
			want: []string{"+ nodes m|a|", "+ nodes n|m|", "~ nodes b|n|"},
		},
		{
			name:  "across trees",
			edit:  func(f *forest) { f.a.Children, f.t.Children = list(), list(f.b) },
			roots: bothTrees,
			want:  []string{"~ nodes b|t|"},
		},
		{
			name:  "one root under another",
			edit:  func(f *forest) { f.d.Children = list(f.s) },
			roots: bothTrees,
			want:  []string{"~ nodes s|d|"},
		},
		{
			name:  "a root that is also a descendant is one row",
			edit:  func(f *forest) { f.b.Children = list(f.c, &Node{Name: "n"}) },
			roots: func(f *forest) any { return list(f.b, f.r) },
			want:  []string{"+ nodes n|b|"},
		},
		{
			name: "out of another tree",
			edit: func(f *forest) { f.d.Children = list(f.t) },
			err:  cascade.ErrForeignChild, place: "Node.Children[1].Children[0]",
		},
		{
			name:  "an ancestor of the root is foreign",
			edit:  func(f *forest) { f.c.Children, f.a.Children = list(f.a), nil },
			roots: func(f *forest) any { return f.b },
			err:   cascade.ErrForeignChild, place: "Node.Children[0].Children[0]",
		},
		{
			name:    "another tree is adopted",
			options: []cascade.Option{cascade.Adopt()},
			edit:    func(f *forest) { f.d.Children = list(f.s) },
			want:    []string{"~ nodes s|d|"},
		},
	})
}

func TestTreeOrphans(t *testing.T) {
	forests.run(t, underAggregate, []forestScenario{
		{
			name: "a branch goes to its full depth",
			edit: func(f *forest) { f.r.Children = list(f.d) },
			want: []string{"- nodes a|r|", "- nodes b|a|", "- nodes c|b|"},
		},
		{
			name: "a level is taken out",
			edit: func(f *forest) { f.r.Children, f.b.Children = list(f.b, f.d), nil },
			want: []string{"- nodes a|r|", "~ nodes b|r|"},
		},
		{
			name: "a leaf is kept from deep in a removed branch",
			edit: func(f *forest) { f.r.Children, f.d.Children = list(f.d), list(f.c) },
			want: []string{"- nodes a|r|", "- nodes b|a|", "~ nodes c|d|"},
		},
		{
			name: "a row is kept from a removed branch without its child",
			edit: func(f *forest) { f.r.Children, f.b.Children = list(f.b, f.d), list() },
			want: []string{"- nodes a|r|", "~ nodes b|r|", "- nodes c|b|"},
		},
		{
			name:  "a root that another root leaves out keeps its row",
			edit:  func(f *forest) { f.r.Children, f.a.ParentID = list(f.d), nil },
			roots: func(f *forest) any { return list(f.r, f.a) },
			want:  []string{"~ nodes a|NULL|"},
		},
		{
			name:  "a reference to an orphan is dropped first",
			given: []string{"UPDATE nodes SET next_id = 1005 WHERE name = 'r'"},
			edit:  func(f *forest) { f.r.Children = list(f.a) },
			want:  []string{"~ nodes r|NULL|", "- nodes d|r|"},
		},
		{
			name:  "a reference passes from an orphan to a new row",
			given: []string{"UPDATE nodes SET next_id = 1005 WHERE name = 'r'"},
			edit: func(f *forest) {
				n := &Node{Name: "n"}
				f.r.Children, f.r.NextID, f.r.Next = list(f.a, n), ptr(f.d.ID), n
			},
			want:     []string{"~ nodes r|NULL|n", "- nodes d|r|", "+ nodes n|r|"},
			rewrites: 1,
		},
		{
			name:  "links go on both sides",
			given: []string{"INSERT INTO peers (node_id, peer_id) VALUES (1005, 1006), (1007, 1005), (1006, 1007)"},
			edit:  func(f *forest) { f.r.Children = list(f.a) },
			want:  []string{"- nodes d|r|", "- peers d|s", "- peers t|d"},
		},
		{
			name:  "orphans refer to each other",
			given: []string{"UPDATE nodes SET next_id = 1005 WHERE name = 'c'"},
			edit:  func(f *forest) { f.r.Children = list() },
			want:  []string{"- nodes a|r|", "- nodes b|a|", "- nodes c|b|d", "- nodes d|r|"},
		},
		{
			name: "a link to an orphan is refused",
			edit: func(f *forest) { f.r.Children, f.r.Peers = list(f.a), list(f.d) },
			err:  gorm.ErrForeignKeyViolated,
		},
	})
}

// chain returns a new root with the given number of levels beneath it.
func chain(levels int) *Node {
	root := &Node{Name: "n"}
	for range levels {
		root = &Node{Name: "n", Children: list(root)}
	}
	return root
}

func TestMaxDepth(t *testing.T) {
	deepen := []string{"INSERT INTO nodes (id, name, parent_id) VALUES (1008, 'e', 1004)"}
	load := func(db *gorm.DB, f *forest) *gorm.DB { return db.First(&Node{}, f.r.ID) }
	remove := func(db *gorm.DB, f *forest) *gorm.DB { return db.Delete(f.r) }
	forests.run(t, underAggregate, []forestScenario{
		{name: "save at the limit", edit: func(f *forest) { f.c.Name = "e" }, want: []string{"~ nodes e|b|"}},
		{
			name: "save past the limit",
			edit: func(f *forest) { f.c.Children = list(&Node{Name: "e"}) },
			err:  cascade.ErrTooDeep,
			then: func(t *testing.T, _ *forest, result *gorm.DB) {
				assert.ErrorContains(t, result.Error, "Node.Children[0].Children[0].Children[0].Children")
				assert.ErrorContains(t, result.Error, "MaxDepth")
			},
		},
		{name: "load at the limit", call: load},
		{name: "load past the limit", given: deepen, call: load, err: cascade.ErrTooDeep},
		{
			name: "delete at the limit", call: remove,
			want: []string{"- nodes r|NULL|", "- nodes a|r|", "- nodes b|a|", "- nodes c|b|", "- nodes d|r|"},
		},
		{name: "delete past the limit", given: deepen, call: remove, err: cascade.ErrTooDeep},
	}, testdb.WithConfig(cascade.Config{MaxDepth: 3}))
}

func TestDefaultMaxDepth(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Node{})
		aggregate := db.Scopes(cascade.Aggregate()).Session(&gorm.Session{})
		require.ErrorIs(t, aggregate.Create(chain(1001)).Error, cascade.ErrTooDeep)
		require.Zero(t, db.Count("nodes"))

		root := chain(1000)
		require.NoError(t, aggregate.Create(root).Error)
		var loaded Node
		require.NoError(t, aggregate.First(&loaded, root.ID).Error)
		assert.Equal(t, root.String(), loaded.String())

		require.NoError(t, aggregate.Delete(root).Error)
		assert.Zero(t, db.Count("nodes"))
	})
}
