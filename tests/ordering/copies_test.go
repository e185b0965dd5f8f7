package ordering_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// A Thread loads each answer twice: among its own messages, and under the one that it answers.
type Thread struct {
	ID       uint
	Messages []Message
}

type Message struct {
	ID       uint
	ThreadID uint `gorm:"not null"`
	ParentID *uint
	Text     string
	Likes    int
	Answers  []Message `gorm:"foreignKey:ParentID"`
	Files    []File
}

type File struct {
	ID        uint
	MessageID uint `gorm:"not null"`
	Name      string
}

const messagesWithParents = "SELECT m.text, p.text FROM messages m LEFT JOIN messages p ON p.id = m.parent_id"

// thread stores and loads the messages first, second and answer, which answers first and has a file.
func thread(t *trial.T) (th *Thread, listed, nested *Message) {
	t.Helper()
	stored := &Thread{Messages: []Message{{Text: "first"}, {Text: "second"}}}
	t.Seed(stored)
	t.Seed(&Message{ThreadID: stored.ID, ParentID: &stored.Messages[0].ID, Text: "answer", Files: []File{{Name: "old"}}})
	th = trial.Load[Thread](t)
	return th, &th.Messages[2], &th.Messages[0].Answers[0]
}

func TestRowLoadedTwice(t *testing.T) {
	trial.Run(t, []any{&Thread{}, &Message{}, &File{}}, func(t *trial.T) {
		t.Each(trial.Both, "untouched", func(t *trial.T) {
			th, _, _ := thread(t)
			t.Unchanged(th)
		})
		for name, pick := range map[string]func(listed, nested *Message) *Message{
			"the listed copy": func(listed, _ *Message) *Message { return listed },
			"the nested copy": func(_, nested *Message) *Message { return nested },
		} {
			t.Each(trial.Both, name+" is edited", func(t *trial.T) {
				th, listed, nested := thread(t)
				pick(listed, nested).Text = "edited"
				require.Equal(t, 1, t.Settles(th).RowsWritten())
				t.Want(messagesWithParents, "first|NULL", "second|NULL", "edited|first")
			})
			t.Each(trial.Both, name+" has its child edited", func(t *trial.T) {
				th, listed, nested := thread(t)
				pick(listed, nested).Files[0].Name = "edited"
				t.Settles(th)
				t.Want("SELECT name FROM files", "edited")
			})
			t.Each(trial.Both, name+" gains a child", func(t *trial.T) {
				th, listed, nested := thread(t)
				m := pick(listed, nested)
				m.Files = append(m.Files, File{Name: "new"})
				t.Settles(th)
				t.Want("SELECT name FROM files", "old", "new")
			})
			t.Each(trial.Aggregate, name+" loses its child", func(t *trial.T) {
				th, listed, nested := thread(t)
				pick(listed, nested).Files = []File{}
				t.Settles(th)
				t.Want("SELECT name FROM files")
			})
		}
		t.Each(trial.Both, "both copies are edited alike", func(t *trial.T) {
			th, listed, nested := thread(t)
			listed.Text, nested.Text = "edited", "edited"
			require.Equal(t, 1, t.Settles(th).RowsWritten())
		})
		t.Each(trial.Both, "the copies are edited differently", func(t *trial.T) {
			th, listed, nested := thread(t)
			listed.Text, nested.Text = "one", "other"
			require.ErrorContains(t, t.Refuses(cascade.ErrInvalidValue, trial.Save, th), "Thread.Messages[")
		})
		t.Each(trial.Both, "two copies in one list disagree", func(t *trial.T) {
			th, _, _ := thread(t)
			again := th.Messages[1]
			again.Text = "edited"
			th.Messages = append(th.Messages, again)
			t.Refuses(cascade.ErrInvalidValue, trial.Save, th)
		})
		t.Each(trial.Aggregate, "the root's list drops it", func(t *trial.T) {
			th, _, _ := thread(t)
			th.Messages = th.Messages[:2]
			t.Settles(th)
			t.Want("SELECT text FROM messages", "first", "second")
			t.Want("SELECT name FROM files")
		})
		t.Each(trial.Aggregate, "both lists drop it", func(t *trial.T) {
			th, _, _ := thread(t)
			th.Messages, th.Messages[0].Answers = th.Messages[:2], []Message{}
			t.Settles(th)
			t.Want("SELECT text FROM messages", "first", "second")
		})
		t.Each(trial.Aggregate, "the list drops it whose key may be NULL", func(t *trial.T) {
			th, _, _ := thread(t)
			th.Messages[0].Answers = []Message{}
			t.Settles(th)
			t.Want(messagesWithParents, "first|NULL", "second|NULL", "answer|NULL")
		})
		t.Each(trial.Aggregate, "one list drops it, and the other edits it", func(t *trial.T) {
			th, _, nested := thread(t)
			th.Messages, nested.Text = th.Messages[:2], "edited"
			t.Refuses(cascade.ErrInvalidValue, trial.Save, th)
		})
		t.Each(trial.Both, "one copy's foreign key is cleared", func(t *trial.T) {
			th, listed, _ := thread(t)
			listed.ParentID = nil
			t.Settles(th)
			t.Want(messagesWithParents, "first|NULL", "second|NULL", "answer|NULL")
		})
		t.Each(trial.Both, "one copy's foreign key names another parent", func(t *trial.T) {
			th, listed, _ := thread(t)
			second := th.Messages[1].ID
			listed.ParentID = &second
			t.Settles(th)
			t.Want(messagesWithParents, "first|NULL", "second|NULL", "answer|second")
		})
		t.Each(trial.Both, "one copy moves to another parent", func(t *trial.T) {
			th, _, _ := thread(t)
			th.Messages[0].Answers, th.Messages[1].Answers = []Message{}, th.Messages[0].Answers
			t.Settles(th)
			t.Want(messagesWithParents, "first|NULL", "second|NULL", "answer|second")
			t.Want("SELECT name FROM files", "old")
		})
		t.Each(trial.Both, "the root is deleted", func(t *trial.T) {
			th, _, _ := thread(t)
			t.Do(trial.Delete, th)
			t.Want("SELECT text FROM messages")
		})
	})
}

func TestLinksOfARowLoadedTwice(t *testing.T) {
	type Flag struct {
		ID   uint
		Name string
	}
	type Task struct {
		ID, ProjectID uint
		SprintID      *uint
		Flags         []Flag `gorm:"many2many:task_flags"`
	}
	type Sprint struct {
		ID, ProjectID uint
		Tasks         []Task
	}
	type Project struct {
		ID      uint
		Tasks   []Task
		Sprints []Sprint
	}
	trial.Run(t, []any{&Flag{}, &Project{}, &Sprint{}, &Task{}}, func(t *trial.T) {
		for name, pick := range map[string]func(*Project) *Task{
			"the project's copy": func(p *Project) *Task { return &p.Tasks[0] },
			"the sprint's copy":  func(p *Project) *Task { return &p.Sprints[0].Tasks[0] },
		} {
			t.Each(trial.Both, name+" loses a link", func(t *trial.T) {
				p := &Project{Sprints: []Sprint{{}}}
				t.Seed(p)
				t.Seed(&Task{ProjectID: p.ID, SprintID: &p.Sprints[0].ID, Flags: []Flag{{Name: "a"}, {Name: "b"}}})
				p = trial.Load[Project](t)
				pick(p).Flags = pick(p).Flags[1:]
				t.Settles(p)
				t.Want("SELECT name FROM flags JOIN task_flags ON flag_id = id", "b")
			})
		}
	})
}

func TestAListsOrderWinsOverThePositionInAnotherCopy(t *testing.T) {
	type Chore struct {
		ID, RotaID uint
		ShiftID    *uint
		Place      int `cascade:"position:Rota.Chores"`
	}
	type Shift struct {
		ID, RotaID uint
		Chores     []Chore
	}
	type Rota struct {
		ID     uint
		Name   string
		Chores []Chore
		Shifts []Shift
	}
	trial.Run(t, []any{&Rota{}, &Shift{}, &Chore{}}, func(t *trial.T) {
		t.Each(trial.Both, "a body without positions", func(t *trial.T) {
			shift := uint(1)
			t.Seed(&Rota{ID: 1, Shifts: []Shift{{ID: shift}}}, []Chore{{ID: 1, RotaID: 1}, {ID: 2, RotaID: 1, ShiftID: &shift, Place: 1}})
			rota := trial.Load[Rota](t)
			rota.Chores[1].Place, rota.Shifts[0].Chores[0].Place = 0, 0
			t.Unchanged(rota)
			t.Want("SELECT id, place FROM chores", "1|0", "2|1")
		})
	})
}
