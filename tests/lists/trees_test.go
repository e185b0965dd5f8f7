package lists_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

type Topic struct {
	ID      uint
	TopicID *uint
	Name    string `gorm:"size:8" cascade:"key"`
	Topics  []*Topic
}

func TestSyncOfATree(t *testing.T) {
	const tree = "SELECT t.name, p.name FROM topics t LEFT JOIN topics p ON p.id = t.topic_id ORDER BY t.name"
	topic := func(name string, beneath ...*Topic) *Topic {
		return &Topic{Name: name, Topics: append([]*Topic{}, beneath...)}
	}
	trial.Run(t, []any{&Topic{}}, func(t *trial.T) {
		plant := func(t *trial.T) (a, d *Topic) {
			t.Seed(topic("a", topic("b", topic("c"))), topic("d"))
			return trial.Load[Topic](t, "name = ?", "a"), trial.Load[Topic](t, "name = ?", "d")
		}
		t.Each(trial.Aggregate, "children that meet the conditions too", func(t *trial.T) {
			a, _ := plant(t)
			require.NoError(t, syncing(t, []*Topic{a}, "1 = 1")())
			t.Want(tree, "a|NULL", "b|a", "c|b")
		})
		t.Each(trial.Aggregate, "a feed by name", func(t *trial.T) {
			plant(t)
			require.NoError(t, syncing(t, []*Topic{topic("a", topic("b"), topic("e"))}, "1 = 1")())
			t.Want(tree, "a|NULL", "b|a", "e|a")
		})
		t.Each(trial.Aggregate, "a root becomes a child", func(t *trial.T) {
			a, d := plant(t)
			d.Topics = append(d.Topics, a)
			require.NoError(t, syncing(t, []*Topic{d}, "topic_id IS NULL")())
			t.Want(tree, "a|d", "b|a", "c|b", "d|NULL")
		})
		t.Case("a listed root names a parent that goes", func(t *trial.T) {
			a, d := plant(t)
			t.Fails(cascade.ErrInvalidValue, syncing(t, []*Topic{a.Topics[0], d}, "1 = 1"))
		})
		t.Each(trial.Aggregate, "a child outlives its root", func(t *trial.T) {
			a, d := plant(t)
			d.Topics = a.Topics
			require.NoError(t, syncing(t, []*Topic{d}, "1 = 1")())
			t.Want(tree, "b|d", "c|b", "d|NULL")
		})
	})
}

func TestSyncRefusesANewLinkToARootThatItDeletes(t *testing.T) {
	type Pal struct {
		ID      uint
		Name    string
		Friends []*Pal `gorm:"many2many:friendships"`
	}
	trial.Run(t, []any{&Pal{}}, func(t *trial.T) {
		t.Each([]trial.Way{{}, {Tracked: true}}, "without foreign keys", func(t *trial.T) {
			ann, bob := &Pal{Name: "ann"}, &Pal{Name: "bob"}
			t.Create([]*Pal{ann, bob})
			ann.Friends = []*Pal{{ID: bob.ID}}
			require.ErrorContains(t, t.Fails(cascade.ErrInvalidValue, syncing(t, []*Pal{ann}, "1 = 1")), "Pal[0].Friends[0]")

			require.NoError(t, syncing(t, []*Pal{ann, bob}, "1 = 1")())
			t.Want("SELECT name FROM pals JOIN friendships ON friend_id = id", "bob")
		})
	}, trial.WithoutForeignKeys())
}
