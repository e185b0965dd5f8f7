package rules_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

func TestRowsThatReferToEachOther(t *testing.T) {
	forests.run(t, underBoth, []forestScenario{
		{
			name: "a new row refers to a later sibling",
			edit: func(f *forest) {
				n := &Node{Name: "n"}
				f.d.Children = list(&Node{Name: "m", Next: n}, n)
			},
			want: []string{"+ nodes m|d|n", "+ nodes n|d|"},
			then: func(t *testing.T, f *forest, _ *gorm.DB) {
				m, n := f.d.Children[0], f.d.Children[1]
				assert.Less(t, m.ID, n.ID, "keys follow the slice")
				assert.Equal(t, &n.ID, m.NextID)
			},
			rewrites: 1,
		},
		{
			name: "a stored row refers to a new one",
			edit: func(f *forest) {
				f.r.Next = &Node{Name: "n"}
				f.c.Children = list(f.r.Next)
			},
			want: []string{"~ nodes r|NULL|n", "+ nodes n|c|"},
		},
		{
			name: "a new root refers to its child",
			edit: func(f *forest) {
				n := &Node{Name: "n"}
				f.r = &Node{Name: "m", Next: n, Children: list(n)}
				n.Parent = f.r
			},
			want: []string{"+ nodes m|NULL|n", "+ nodes n|m|"}, rewrites: 1,
		},
		{
			name: "a new root refers to its child by key alone",
			edit: func(f *forest) {
				f.r = &Node{Name: "m", NextID: ptr(unusedKey), Children: list(&Node{ID: unusedKey, Name: "n"})}
			},
			want: []string{"+ nodes m|NULL|n", "+ nodes n|m|"}, rewrites: 1,
		},
		{
			name: "a new row refers to itself",
			edit: func(f *forest) {
				f.r = &Node{Name: "m"}
				f.r.Next, f.r.Peers = f.r, list(f.r)
			},
			want: []string{"+ nodes m|NULL|m", "+ peers m|m"}, rewrites: 1,
		},
		{
			name: "new roots list each other as peers",
			edit: func(f *forest) {
				f.r, f.s = &Node{Name: "m"}, &Node{Name: "n"}
				f.r.Peers, f.s.Peers = list(f.s), list(f.r)
			},
			roots: bothTrees,
			want:  []string{"+ nodes m|NULL|", "+ nodes n|NULL|", "+ peers m|n", "+ peers n|m"},
		},
		{
			name: "a target is a new row deeper down",
			edit: func(f *forest) {
				f.c.Children = list(&Node{Name: "n"})
				f.r.Peers = f.c.Children
			},
			want: []string{"+ nodes n|c|", "+ peers r|n"},
		},
		{
			name: "a target has the key of a new row deeper down",
			edit: func(f *forest) {
				f.c.Children = list(&Node{ID: unusedKey, Name: "n"})
				f.r.Peers = list(&Node{ID: unusedKey})
			},
			want: []string{"+ nodes n|c|", "+ peers r|n"},
		},
		{
			name: "a target's own links are outside",
			edit: func(f *forest) { f.r.Peers, f.s.Peers = list(f.s), list(f.r) },
			want: []string{"+ peers r|s"},
		},
		{
			name: "a new row that nothing saves",
			edit: func(f *forest) { f.b.Next = &Node{Name: "n"} },
			err:  cascade.ErrUnsavedReference, place: "Node.Children[0].Children[0].Next",
		},
		{
			name: "a new row that Omit keeps from being saved",
			edit: func(f *forest) {
				f.r.Next = &Node{Name: "n"}
				f.r.Children = list(f.r.Next)
			},
			call: func(db *gorm.DB, f *forest) *gorm.DB { return db.Omit("Children").Save(f.r) },
			err:  cascade.ErrUnsavedReference, place: "Node.Next",
		},
		{
			name: "a stored row refers to a new one by key alone",
			edit: func(f *forest) { f.r.NextID, f.c.Children = ptr(unusedKey), list(&Node{ID: unusedKey, Name: "n"}) },
			want: []string{"~ nodes r|NULL|n", "+ nodes n|c|"},
		},
		{
			name: "a new root names a later root as its parent",
			edit: func(f *forest) {
				f.s = &Node{Name: "n"}
				f.r = &Node{Name: "m", Parent: f.s}
			},
			roots: bothTrees,
			want:  []string{"+ nodes m|n|", "+ nodes n|NULL|"}, rewrites: 1,
		},
	})
}

const storedCycle = "UPDATE nodes SET parent_id = 1004 WHERE name = 'r'" // r, a, b, c, r

func TestCycles(t *testing.T) {
	forests.run(t, underBoth, []forestScenario{
		{
			name: "a descendant lists the root",
			edit: func(f *forest) { f.c.Children = list(f.r) },
			want: []string{"~ nodes r|c|"},
		},
		{
			name: "new rows list each other",
			edit: func(f *forest) {
				f.r = &Node{Name: "m"}
				f.r.Children = list(&Node{Name: "n", Children: list(f.r)})
			},
			want: []string{"+ nodes m|n|", "+ nodes n|m|"}, rewrites: 1,
		},
		{
			name: "a descendant lists an ancestor that has another parent",
			edit: func(f *forest) { f.c.Children = list(f.a) },
			err:  cascade.ErrInvalidValue,
		},
		{
			name:  "a stored cycle is saved as it was loaded",
			given: []string{storedCycle},
			edit:  func(f *forest) { f.r.ParentID, f.d.Name = ptr(f.c.ID), "e" },
			want:  []string{"~ nodes e|r|"},
		},
		{
			name:  "the search for a child's root ends in a stored cycle",
			given: []string{"UPDATE nodes SET parent_id = 1007 WHERE name = 's'"},
			edit:  func(f *forest) { f.d.Children = list(f.t) },
			err:   cascade.ErrForeignChild,
		},
	})
}

func TestStoredCycles(t *testing.T) {
	forests.open(t, func(t *testing.T, s *stage[forest]) {
		s.run(t, "load", func(t *testing.T, s *stage[forest]) {
			s.SQL(storedCycle)
			var roots []*Node
			require.NoError(t, s.Scopes(cascade.Aggregate()).Order("id").Find(&roots, "name IN ('r', 'b')").Error)
			assert.Equal(t, "[r(a(b(c)) d) b(c(r(a d)))]", fmt.Sprint(roots))
		})
		s.run(t, "delete", func(t *testing.T, s *stage[forest]) {
			s.SQL(storedCycle)
			require.NoError(t, s.Scopes(cascade.Aggregate()).Delete(newForest().b).Error)
			assert.Equal(t, []string{"s", "t"}, s.Rows("SELECT name FROM nodes ORDER BY id"))
		})
		s.run(t, "delete a row that is its own parent", func(t *testing.T, s *stage[forest]) {
			s.SQL("UPDATE nodes SET parent_id = id, next_id = 1004 WHERE name = 'r'")
			require.NoError(t, s.Scopes(cascade.Aggregate()).Delete(newForest().r).Error)
			assert.Equal(t, []string{"s", "t"}, s.Rows("SELECT name FROM nodes ORDER BY id"))
		})
		s.run(t, "an orphan does not take the root with it", func(t *testing.T, s *stage[forest]) {
			s.SQL(storedCycle)
			f := newForest()
			f.r.Children = list(f.d)
			require.NoError(t, s.Scopes(cascade.Aggregate()).Save(f.r).Error)
			assert.Equal(t, []string{"r", "d", "s", "t"}, s.Rows("SELECT name FROM nodes ORDER BY id"))
		})
	})
}
